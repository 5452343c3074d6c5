package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
)

func (a *app) enableCommand() *cobra.Command {
	c := rule.Command{Op: rule.OpEnable}
	cmd := &cobra.Command{
		Use:   "enable TARGET",
		Short: "Let a blocked unit or group trade again",
		Long: `Open a group or a lone unit, for orders and for quotes, and clear its counts.
Enabling one unit of a group opens that unit and leaves the group's counts.
A group's enable also lifts the kills of single units, and says so, unless it has
--keep-holds.

Where the exchange requires two people, the first enable is only a proposal.
Another operator confirms it by giving the same enable. The exit status of a
proposal is 0, although nothing has opened yet.

With --keep-counts, a count that is still above its limit triggers again at its
next event.` + receiptHelp,
		Example: `  mwrpctl enable BD1 --dry-run
  mwrpctl enable BD1 --requested-by "risk desk" --reason "member has fixed its router"
  mwrpctl enable DESK --only quotes --keep-counts --trigger 17 --reason "quotes are repriced"`,
		Args:              cli.Args("TARGET"),
		ValidArgsFunction: completeArgs(a.completeNames(closedNames)),
	}
	o := a.newOperation(cmd)
	cmd.Flags().BoolVar(&c.KeepCounts, "keep-counts", false, "do not clear the counts")
	cmd.Flags().BoolVar(&c.KeepHolds, "keep-holds", false, "do not open a group's units that were killed by name")
	cmd.Flags().StringVar(&c.Only, "only", "", "open only one `state`: orders or quotes")
	cmd.Flags().Uint64Var(&c.Trigger, "trigger", 0, "refuse if the program has triggered again since this trigger `number`")
	_ = cmd.RegisterFlagCompletionFunc("only", completeWords(rule.OnlyOrders, rule.OnlyQuotes))
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c.Target, c.Only = args[0], rule.Fold(c.Only)
		if c.Only != "" && c.Only != rule.OnlyOrders && c.Only != rule.OnlyQuotes {
			return cli.Usagef("--only %q is not valid: expected orders or quotes", c.Only)
		}
		return o.run(cmd, c, func(t *outcomePrinter) { printEnable(t, &c) })
	}
	return cmd
}

func printEnable(t *outcomePrinter, c *rule.Command) {
	out, only := &t.Outcome, ""
	if c.Only != "" {
		only = " for " + c.Only
	}
	printProposal(t)
	if out.Refused {
		t.say("%s is STILL REFUSED, because no table lists it: list it with settings apply", out.Target)
	}
	for _, hold := range out.Kept {
		t.say("%s STAYS SHUT, because it was killed by itself: %s", hold.Unit, describeHold(&hold))
	}
	if len(out.Units) == 0 && (out.Refused || len(out.Kept) > 0) {
		return
	} else if len(out.Units) == 0 {
		t.say("%s is already open%s: nothing changes", out.Target, only)
		return
	}
	t.did("opened", "open", "%s%s", t.target(), only)
	printLifted(t)
	switch {
	case c.KeepCounts || out.Target != out.Program:
		t.did("kept", "keep", "the counts of %s: one that is still above its limit triggers again at its next event", out.Program)
	case len(out.Cleared) == 0:
		t.say("its counts are zero already")
	}
	t.cleared()
}

// printProposal says what part an enable plays where the exchange requires two people.
func printProposal(t *outcomePrinter) {
	if t.Proposed {
		t.say("NOT YET ENABLED: a second operator must give the same enable of %s", t.Outcome.Target)
	}
	if p := t.Replaces; p != nil {
		t.say("this differs from the proposal of %s, and takes its place: that one was %s", cmp.Or(p.By.Account, p.By.User), enableLine(&p.Command))
	}
	if t.Repeats != nil {
		t.say("WOULD BE REFUSED: you have already proposed this enable, and a different operator must confirm it")
	}
	if p := t.Confirms; p != nil {
		t.did("confirmed", "confirm", "the proposal of %s (%s)", cmp.Or(p.By.Account, p.By.User), p.By.Reason)
	}
}

// printLifted names the kills that an enable lifts. One kill of a whole group takes one line.
func printLifted(t *outcomePrinter) {
	told := map[string]bool{}
	for _, hold := range t.Outcome.Holds {
		of := t.Outcome.Program
		if hold.Alone {
			of = hold.Unit
		}
		if line := of + ": " + describeHold(&hold); !told[line] {
			told[line] = true
			t.did("lifted", "lift", "the kill of %s", line)
		}
	}
}
