package main

import (
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/history"
)

func (a *app) explainCommand() *cobra.Command {
	var id uint64
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "explain {TARGET | --trigger ID}",
		Short: "Say why a unit or a group was blocked",
		Long: `Show a trigger's limit, its window, the events inside it by unit, the one that
crossed, and what has happened since. For a unit or a group, that is the trigger
that holds it or, if it is open, its latest. A trigger's evidence is kept for good.

The events come from the journal. If that lacked some, the output says how much of
the count they made up. With the journal off, that is all of it. In the JSON this is
window.missing, and window.series has the running sum of the count.`,
		Example: `  mwrpctl explain BD1
  mwrpctl explain --trigger 17 --state-dir /var/lib/mwrp --json`,
		Args: cobra.MaximumNArgs(1),
	}
	state := a.addStateFlag(cmd)
	cmd.Flags().Uint64Var(&id, "trigger", 0, "explain the trigger with this `ID`")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if (len(args) == 0) == (id == 0) {
			return cli.Usagef("give either TARGET, or --trigger with an ID from 1")
		}
		dir, err := state.open(cmd)
		if err != nil {
			return err
		}
		e, err := history.Explain(dir, append(args, "")[0], id)
		if err != nil {
			return err
		}
		warnOfHoles(cmd, e.Gaps)
		if state.path == "" {
			addRejections(e, a.runDir)
		}
		if asJSON {
			return cli.JSON(cmd.OutOrStdout(), e)
		}
		return printExplanation(cmd.OutOrStdout(), e)
	}
	return cmd
}

// addRejections adds what only the engines' regions know.
func addRejections(e *history.Explanation, runDir string) {
	r, err := status.Open(runDir)
	if err != nil {
		return
	}
	defer r.Close()
	now := r.Status()
	for i, u := range e.Units {
		if unit := now.Units[u.Unit]; unit != nil && u.Held {
			e.Units[i].Rejected = &unit.RejectedSince
		}
	}
}

func printExplanation(w io.Writer, e *history.Explanation) error {
	fact := func(label, format string, args ...any) {
		cli.Printf(w, "%-9s"+format, append([]any{label}, args...)...)
	}
	cli.Printf(w, "%s", history.DescribeTrigger(&e.Trigger))
	fact("time", "%s (audit record %d)", cli.Time(e.Time), e.Seq)
	if e.By != nil {
		fact("given", "%s", history.DescribeActor(e.By))
	}
	if !e.Trigger.IsKill() {
		fact("limit", "%s", e.LimitOrigin())
	}
	events, amount := ">EVENTS", ">AMOUNT"
	if c := e.Trigger.Count; c == rule.Trades || c == rule.Notional {
		events, amount = ">FILLS", ">"+strings.ToUpper(c.String())
	}
	shares := cli.NewTable("IN THE WINDOW", events, amount, "FIRST", "LAST")
	if e.Window != nil {
		printWindow(fact, e.Window)
		for _, s := range e.Window.Units {
			shares.Row(s.Unit, cli.Number(s.Events), cli.Number(s.Amount), cli.Time(s.First), cli.Time(s.Last))
		}
	}
	since := cli.NewTable("SINCE", ">RECORD", "WHAT")
	for _, r := range e.Since {
		since.Row(cli.Time(r.Time), r.Seq, history.DescribeEntry(r))
	}
	if more := e.Later - len(e.Since); more > 0 {
		since.Row("", "", "and "+cli.Number(more)+" more: see mwrpctl audit")
	}
	now := cli.NewTable("NOW", "STATE", "QUOTES", "HELD BY", ">REJECTED SINCE")
	for _, u := range e.Units {
		var held, rejected string
		if u.Held {
			held = "this trigger"
		} else if u.State != rule.Open || u.Quotes != "open" {
			held = "another trigger"
		}
		if u.Rejected != nil {
			rejected = cli.Number(*u.Rejected)
		}
		now.Row(u.Unit, u.State, unless(u.Quotes, "open"), held, rejected)
	}
	return printTables(w, shares, since, now)
}

func printWindow(fact func(label, format string, args ...any), w *store.Evidence) {
	fact("window", "%s to %s", cli.Time(w.From), cli.Time(w.To))
	if c := w.Crossed; c != nil {
		what := c.Kind + " from " + c.Unit
		if c.Kind == "fill" {
			what = "fill of " + cli.Plural(c.Amount, "contract")
			if c.Value != 0 {
				what += " worth " + cli.Number(c.Value)
			}
			what += " for " + c.Unit
		}
		if c.Contra != "" {
			what += " and " + c.Contra
		}
		if c.Book != "" {
			what = c.Book + " " + what
		}
		fact("crossed", "%s, the engine's event %d", what, c.Event)
	}
	if w.Dropped > 0 {
		fact("left out", "%s more in the window, from before an enable, a reset or a change of limit", cli.Number(w.Dropped))
	}
	if w.Missing > 0 {
		fact("missing", "the journal lacks the events behind %s of the count", cli.Number(w.Missing))
	}
	if w.Fault != "" {
		fact("fault", "%s", w.Fault)
	}
}
