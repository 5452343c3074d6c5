package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/demo/traffic"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// The most that the example engine is asked to carry.
const maxRate, maxMembers = 10_000_000, 100_000

type runFlags struct {
	traffic.Options
	members, makers   int
	units             string
	duration, maxWait time.Duration
	json              bool
}

func (s *attachFlags) runCommand() *cobra.Command {
	var f runFlags
	cmd := &cobra.Command{
		Use:   "run",
		Short: "Run a small matching engine with synthetic members",
		Long: `Run is a price-time matching engine that a running daemon protects. It lists eight
options series and three complex strategies. Members send Day and good-till-cancelled
orders, crosses and cancels. Market makers, whose names begin with MM, send quotes, and
are curtailed when enough of a quote has traded. It prints what happens, and at the end
each unit's totals.

A member that runs away floods the book with orders. A market maker that runs away is
curtailed again and again, which trips the Speed Bump if it has a curtailments limit.

The daemon counts orders only from count_orders_from, which is 09:00 by default. To see
each action on the book, set that to "00:00", use --runaway BD1,BD2,MM1, and give the
daemon these limits:

    target,count,limit,seconds,action
    BD1,orders-simple,5000,5,delete-and-block
    BD2,orders-simple,5000,5,delete-day-and-block
    MM1,curtailments,100,5,remove-quotes

With --json each line is an object with the keys event and time, and these others:

    event        when                               other keys
    started      at the start                       units
    report       every --report                     units
    ended        at the end                         units
    ran-away     a runaway starts                   unit, rate
    calmed       it stops                           unit, units
    rejecting    a unit's orders or quotes are      unit, quotes, reason,
                 refused, or for a new reason       last_accepted
    accepting    they are accepted again            unit, quotes
    deleted      a delete request is carried out    unit, kind, cancelled, resting
    daemon-down  the daemon goes                    reason
    daemon-up    it is back
    reopened     it has new regions

The key units has each unit's totals and what it has resting, and last_accepted is a
sequence number. Outside the totals, a key that is zero, false or empty is left out.`,
		Example: `  simengine run --duration 10s --runaway BD2
  simengine run --units units.csv --runaway BD2,MM1 --runaway-every 30s`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return s.run(cmd, &f) },
	}
	flags := cmd.Flags()
	flags.DurationVar(&f.duration, "duration", 0, "stop after this long (default: when interrupted)")
	flags.Float64Var(&f.Rate, "rate", 2000, "about `N` messages a second, from all units together")
	flags.IntVar(&f.members, "members", 6, "the number of members that send orders: BD1, BD2...")
	flags.IntVar(&f.makers, "makers", 2, "the number of market makers: MM1, MM2...")
	flags.StringVar(&f.units, "units", "", "take the names from this units table `file`")
	flags.Uint64Var(&f.Seed, "seed", 1, "the seed of the members' choices; it fixes what they send for as long as the verdicts are the same")
	flags.StringSliceVar(&f.Runaway.Units, "runaway", nil, "the `units` that run away")
	flags.DurationVar(&f.Runaway.At, "runaway-at", 2*time.Second, "when they start")
	flags.DurationVar(&f.Runaway.For, "runaway-for", time.Second, "how long they go on")
	flags.DurationVar(&f.Runaway.Every, "runaway-every", 0, "have them take turns, one this often (default: all at once, and only once)")
	flags.Float64Var(&f.Runaway.Rate, "runaway-rate", 50_000, "`N` messages a second from a runaway")
	flags.DurationVar(&f.Report, "report", time.Second, "print the totals this often; 0 for never")
	flags.DurationVar(&f.maxWait, "max-wait", 0, maxWaitUsage)
	flags.BoolVar(&f.json, "json", false, "print a line of JSON for each thing that happens")
	cmd.MarkFlagsMutuallyExclusive("units", "members")
	cmd.MarkFlagsMutuallyExclusive("units", "makers")
	return cmd
}

func (f *runFlags) check() error {
	inRange := func(rate float64) bool { return rate >= 0 && rate <= maxRate }
	switch r := &f.Runaway; {
	case !inRange(f.Rate) || !inRange(r.Rate):
		return cli.Usagef("a rate is out of range: expected 0 to %s", cli.Number(maxRate))
	case min(f.duration, f.Report, r.At, r.For, r.Every) < 0:
		return cli.Usagef("a duration is negative")
	case r.Every != 0 && r.Every < r.For:
		return cli.Usagef("--runaway-every %v is shorter than --runaway-for %v", r.Every, r.For)
	case min(f.members, f.makers) < 0 || max(f.members, f.makers) > maxMembers || f.members+f.makers == 0:
		return cli.Usagef("--members and --makers are out of range: expected up to %s of each, and one at least", cli.Number(maxMembers))
	}
	return nil
}

// name fills in the names of the units.
func (f *runFlags) name(warn func(string)) error {
	if f.units == "" {
		f.Units = slices.Concat(numbered("BD", f.members), numbered("MM", f.makers))
	} else {
		settings, err := tables.Load(rule.DefaultPolicy(), f.units, "", warn)
		if err != nil {
			return err
		}
		for _, row := range settings.Units {
			f.Units = append(f.Units, row.Unit)
		}
	}
	if len(f.Units) == 0 {
		return fmt.Errorf("%s lists no unit", f.units)
	}
	return nil
}

func numbered(prefix string, n int) (names []string) {
	for i := range n {
		names = append(names, fmt.Sprint(prefix, i+1))
	}
	return names
}

func (s *attachFlags) run(cmd *cobra.Command, f *runFlags) error {
	if err := f.check(); err != nil {
		return err
	}
	if err := f.name(cli.Warner(cmd)); err != nil {
		return err
	}
	if err := f.Check(); err != nil {
		return cli.Usagef("--runaway: %w", err)
	}
	exchange, err := match.Open(func() (*engine.Gate, error) { return s.open(f.maxWait) })
	if err != nil {
		return err
	}
	defer exchange.Close()

	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal does not wait for the daemon
	var printErr error
	m, err := traffic.New(exchange, f.Options, func(n traffic.Notice) {
		if printErr == nil {
			printErr = printNotice(cmd.OutOrStdout(), n, f.json)
			if printErr != nil {
				stop()
			}
		}
	})
	if err != nil {
		return err
	}
	if f.duration > 0 {
		defer time.AfterFunc(f.duration, stop).Stop()
	}
	m.Run(ctx)
	return errors.Join(printErr, exchange.Close())
}

func printNotice(w io.Writer, n traffic.Notice, asJSON bool) error {
	if asJSON {
		return json.NewEncoder(w).Encode(n)
	}
	cli.Printf(w, "%s  %s", n.Time.Format(time.TimeOnly+".000"), n)
	if n.Event != traffic.Ended {
		return nil
	}
	table := cli.NewTable("UNIT", ">ACCEPTED", ">REJECTED", ">QUOTES", ">QUOTES REJECTED", ">CURTAILED", ">CONTRACTS", ">RESTING")
	for _, name := range slices.Sorted(maps.Keys(n.Units)) {
		t := n.Units[name]
		table.Row(name, cli.Number(t.Accepted), cli.Number(t.Rejected), unlessZero(t.QuotesAccepted), unlessZero(t.QuotesRejected),
			unlessZero(t.Curtailments), cli.Number(t.Contracts), cli.Number(t.Resting.Day+t.Resting.GTC+t.Resting.Quotes))
	}
	fmt.Fprintln(w)
	return table.Write(w)
}
