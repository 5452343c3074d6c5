package main

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/replay/suggest"
)

// maxPeriods bounds the work of each event.
const maxPeriods = 16

type suggestFlags struct {
	files
	periods, counts             []string
	headroom, action, warn, out string
	json                        bool
}

// A suggestion is what suggest --json prints.
type suggestion struct {
	*suggest.Findings
	Limits []rule.LimitRow `json:"limits"`
}

func suggestCommand() *cobra.Command {
	var f suggestFlags
	cmd := &cobra.Command{
		Use:   "suggest EVENTS...",
		Short: "Find each program's peaks in recorded flow, and suggest limits",
		Long: `Find the exact peak of each count of each program, over several periods, and
suggest a limit for the first period: its peak times the headroom. Several files
are merged by time, so they may be of several days or several sessions. Trades,
notional and the two caps are measured only if --counts names them.

A count that nothing added to gets no limit, and so keeps the exchange's default.
A cap's peak is the largest order or modification. A program gets no cap if one of
its orders does not state that figure, as a market order states no value. The count
curtailments gets the action remove-quotes, unless --action is notify.

With --headroom 1 the same flow replays with no trigger, and lowering any limit by
one brings a trigger or a rejection. There are these exceptions:

  - A kill row is still a trigger, and the orders that it rejects are not counted.
  - The peaks ignore set-limit rows, but a replay obeys them.
  - A peak above the exchange's highest limit gets that limit, with a warning.
  - With --units, a unit that is not listed gets no limit, with a warning.

With --json it prints peaks and limits, and largest for the caps. A period of day
has seconds 0.`,
		Example: `  mwrpctl suggest --units units.csv monday.csv tuesday.csv
  mwrpctl suggest --periods 5 --headroom 1.5 --warn 80 --out limits.csv session.fix
  mwrpctl suggest --counts trades,notional,max-quantity session.fix`,
		Args: cobra.MinimumNArgs(1),
		RunE: f.run,
	}
	f.addUnitFlags(cmd)
	cmd.Flags().StringSliceVar(&f.periods, "periods", []string{"1", "5", "60", "day"}, "the `periods` to measure; limits are suggested for the first")
	cmd.Flags().StringSliceVar(&f.counts, "counts", nil, "also measure these `counts`: trades, notional, max-quantity, max-notional, or all")
	cmd.Flags().StringVar(&f.headroom, "headroom", "2", "each limit is its peak times this `factor`, rounded up")
	cmd.Flags().StringVar(&f.action, "action", "block", "the `action` of the limits")
	cmd.Flags().StringVar(&f.warn, "warn", "", warnHelp)
	cmd.Flags().StringVarP(&f.out, "out", "o", "", "write the limits to this CSV or xlsx `file`; - prints them instead of the peaks")
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON")
	_ = cmd.RegisterFlagCompletionFunc("action", completeWords("block", "delete-day-and-block", "delete-and-block", "notify"))
	_ = cmd.RegisterFlagCompletionFunc("counts", completeWords("trades", "notional", "max-quantity", "max-notional", "all"))
	return cmd
}

func (f *suggestFlags) optionalCounts() (also []rule.Count, err error) {
	for _, name := range f.counts {
		count, err := rule.ParseCount(name)
		switch {
		case rule.Fold(name) == "all":
			also = append(also, suggest.Optional...)
		case err == nil && slices.Contains(suggest.Optional, count):
			also = append(also, count)
		default:
			return nil, cli.Usagef("--counts cannot add %q: expected trades, notional, max-quantity, max-notional or all; the others are always measured", name)
		}
	}
	return also, nil
}

// parse returns the periods, and a limit with the period, action and warning level to suggest.
func (f *suggestFlags) parse() (periods []rule.Period, like rule.Limit, err error) {
	if len(f.periods) == 0 || len(f.periods) > maxPeriods {
		return nil, like, fmt.Errorf("--periods has %d periods: expected 1 to %d", len(f.periods), maxPeriods)
	}
	if f.out == "-" && f.json {
		return nil, like, errors.New("--out - and --json cannot share standard output")
	}
	for _, period := range f.periods {
		_, like, err = tables.ParseLimit(anyPeriod(), "orders-simple", "0", period, f.action, f.warn)
		if err != nil {
			return nil, like, err
		}
		if !slices.Contains(periods, like.Period) {
			periods = append(periods, like.Period)
		}
	}
	like.Period = periods[0]
	return periods, like, nil
}

func (f *suggestFlags) run(cmd *cobra.Command, paths []string) error {
	periods, like, err := f.parse()
	if err != nil {
		return &cli.UsageError{Err: err}
	}
	headroom, err := suggest.ParseHeadroom(f.headroom)
	if err != nil {
		return &cli.UsageError{Err: err}
	}
	also, err := f.optionalCounts()
	if err != nil {
		return err
	}
	if err := checkOutput(f.out, append([]string{f.config, f.units}, paths...)...); err != nil {
		return err
	}
	cfg, s, err := f.load(cmd, paths...)
	if err != nil {
		return err
	}
	if err := cfg.Policy.CheckLimit(rule.OrdersSimple, like); err != nil {
		return fmt.Errorf("the exchange would refuse these limits, so change --periods or --action: %w", err)
	}
	var found suggestion
	err = withFlow(cmd, cfg, len(also) > 0, paths, func(flow replay.Flow, warn func(string)) (err error) {
		found.Findings, err = suggest.Measure(cfg, s.Units, periods, also, flow, warn)
		return err
	})
	if err != nil {
		return err
	}
	found.Limits = found.Findings.Limits(s, like, headroom, cli.Warner(cmd))
	return f.print(cmd, &found)
}

func (f *suggestFlags) print(cmd *cobra.Command, found *suggestion) error {
	limits := make([]tables.SourcedLimit, len(found.Limits))
	cells := map[suggest.Peak]string{}
	for i, l := range found.Limits {
		limits[i].LimitRow = l
		cells[suggest.Peak{Target: l.Target, Count: l.Count, Period: l.Period}] = cli.Number(l.Limit.Limit)
	}
	if f.out != "" {
		err := writeFile(cmd, f.out, func(w io.Writer) error { return tables.WriteLimits(w, formatOf(f.out), limits) })
		if err != nil || f.out == "-" {
			return err
		}
	}
	if len(found.Peaks)+len(found.Largest) == 0 {
		cli.Warner(cmd)("nothing in this flow is counted; orders count only from count_orders_from, in the exchange's time zone")
	}
	if f.json {
		return cli.JSON(cmd.OutOrStdout(), found)
	}
	t := cli.NewTable("TARGET", "COUNT", ">PERIOD", ">PEAK", "AT", ">SUGGESTED")
	for _, p := range found.Peaks {
		t.Row(p.Target, p.Count, cli.Period(p.Period), cli.Number(p.Value), cli.Time(p.Time),
			cells[suggest.Peak{Target: p.Target, Count: p.Count, Period: p.Period}])
	}
	for _, l := range found.Largest {
		t.Row(l.Target, l.Count, "", cli.Number(l.Value), cli.Time(l.Time), cells[suggest.Peak{Target: l.Target, Count: l.Count}])
	}
	return t.Write(cmd.OutOrStdout())
}
