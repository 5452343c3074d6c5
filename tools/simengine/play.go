package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/events"
	"github.com/mwrp/mwrp/internal/replay"
)

type playFlags struct {
	replay.PlaybackOptions
	config  string
	maxWait time.Duration
	json    bool
}

func (s *attachFlags) playCommand() *cobra.Command {
	var f playFlags
	cmd := &cobra.Command{
		Use:   "play EVENTS",
		Short: "Send recorded flow to a running daemon",
		Long: `Play sends the engine events of an events table or a FIX log (- for standard input)
to a running daemon, and prints what the client answered. A cross is an order for each
side. Delete requests are acknowledged at once. An engine cannot send enable, kill or
set-limit, so those rows are skipped with a warning, though they count as events.

Events carry the file's own times, so start mwrpd with --clock events. A time with no
offset is in the daemon's zone.

Sizes and values are always sent. One that cannot be read is a bad row if a cap or a
limit needs it, by the daemon's permanent and planned limits as the play begins.
Otherwise it is sent as not stated.

Sequence numbers go on from the engine's last, so every play counts. With --resume
they start from 1 and what the daemon has counted is left out: that finishes an
engine's first play, if it was cut short.

A dead or stuck daemon gives unavailable rejections and a warning. With a --max-wait
that outlasts its restart, the verdicts are those of mwrpctl replay. Before it ends,
play waits for the daemon to count every event and, if its user may give commands,
to put them on disk.

With --json it prints events, accepted, rejected, rejections (by verdict), deletes and
units. It adds quotes_rejected, modifications_rejected and resumed unless they are 0.

The exit status is 1 if the gate cannot be opened, a unit cannot be looked up, or a row
is bad. The rows before it have been sent by then, so check a doubtful file with
mwrpctl replay first.`,
		Example: `  simengine play examples/events.csv
  simengine play --engine gemini-1 --rate 5000 --json examples/session.fix`,
		Args: cli.Args("EVENTS"),
		RunE: func(cmd *cobra.Command, args []string) error { return s.play(cmd, &f, args[0]) },
	}
	cmd.Flags().Float64Var(&f.Rate, "rate", 0, "send at most `N` events a second, and make up no time lost in a stall (default: full speed)")
	cmd.Flags().DurationVar(&f.maxWait, "max-wait", time.Second, maxWaitUsage)
	cmd.Flags().StringVar(&f.config, "config", "", "the exchange.toml `file` whose [fix] keys turn a FIX log's prices into values; all else comes from the daemon")
	cmd.Flags().BoolVar(&f.Resume, "resume", false, "number the events from 1, and skip those already counted")
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON")
	return cmd
}

func (s *attachFlags) play(cmd *cobra.Command, f *playFlags, path string) error {
	if valid := f.Rate == 0 || f.Rate >= 0.001; !valid {
		return cli.Usagef("--rate %v is out of range: expected at least 0.001, or 0 for full speed", f.Rate)
	}
	cfg, err := config.Load(f.config)
	if err != nil {
		return err
	}
	gate, err := s.open(f.maxWait)
	if err != nil {
		return err
	}
	defer gate.Close()
	f.Settings, err = s.settings()
	if err != nil {
		return err
	}
	f.Warn = cli.Warner(cmd)
	flow, err := events.Open(path, events.Options{Policy: f.Settings.Policy, FIX: cfg.FIX, Warn: f.Warn})
	if err != nil {
		return err
	}
	defer flow.Close()
	result, err := replay.Playback(gate, flow, f.PlaybackOptions)
	if err != nil {
		return err
	}
	if result.Counted {
		s.awaitDisk(max(f.maxWait, time.Second))
	}
	if f.json {
		return cli.JSON(cmd.OutOrStdout(), result)
	}
	return printPlay(cmd.OutOrStdout(), result)
}

// settings returns the daemon's, whose zone is that of a time with no offset.
func (s *attachFlags) settings() (*rule.Settings, error) {
	r, err := status.Open(s.runDir)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	settings := r.Settings()
	return &settings, nil
}

// awaitDisk asks the daemon to put what was played on disk, so that a drill may cut
// the power as soon as the play ends. An engine's user may have no right to ask,
// and a failing disk has an alarm of its own, so a failure is not reported.
func (s *attachFlags) awaitDisk(atMost time.Duration) {
	answered := make(chan struct{})
	go func() {
		_, _ = control.Call(s.runDir, control.Request{Op: control.Sync})
		close(answered)
	}()
	select {
	case <-answered:
	case <-time.After(atMost):
	}
}

func printPlay(w io.Writer, r *replay.PlaybackResult) error {
	cli.Printf(w, "%s: %s accepted, %s rejected", cli.Plural(r.Events, "event"), cli.Plural(r.Accepted, "order"), cli.Number(r.Rejected))
	for _, reason := range slices.Sorted(maps.Keys(r.Rejections)) {
		cli.Printf(w, "  %s rejected: %s", cli.Plural(r.Rejections[reason], "order"), reason)
	}
	if r.QuotesRejected != 0 {
		cli.Printf(w, "  %s rejected", cli.Plural(r.QuotesRejected, "quote"))
	}
	if r.ModificationsRejected != 0 {
		cli.Printf(w, "  %s rejected", cli.Plural(r.ModificationsRejected, "modification"))
	}
	if r.Resumed != 0 {
		cli.Printf(w, "  %s skipped: already counted", cli.Plural(r.Resumed, "event"))
	}
	if len(r.Units) == 0 {
		return nil
	}
	table := cli.NewTable("UNIT", ">ACCEPTED", ">REJECTED", ">MODIFICATIONS REJECTED", ">QUOTES REJECTED")
	for _, name := range slices.Sorted(maps.Keys(r.Units)) {
		u := r.Units[name]
		table.Row(name, cli.Number(u.Accepted), cli.Number(u.Rejected), unlessZero(u.ModificationsRejected), unlessZero(u.QuotesRejected))
	}
	fmt.Fprintln(w)
	return table.Write(w)
}

// unlessZero leaves a cell empty for 0, so that a column of nothing else is left out.
func unlessZero(n uint64) string {
	if n == 0 {
		return ""
	}
	return cli.Number(n)
}
