package main

import (
	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
)

func (a *app) enableCommand() *cobra.Command {
	c := rule.Command{Op: rule.OpEnable}
	cmd := &cobra.Command{
		Use:   "enable TARGET",
		Short: "Let a blocked unit or group trade again",
		Long: `Open a group or a lone unit, for orders and for quotes, and clear its counts.
Enabling one unit of a group opens that unit and leaves the group's counts.

Where the exchange requires two people, the first enable is only a proposal.
Another operator confirms it by giving the same enable.`,
		Example: `  mwrpctl enable BD1 --dry-run
  mwrpctl enable BD1 --requested-by "risk desk" --reason "member has fixed its router"
  mwrpctl enable DESK --only quotes --keep-counts --trigger 17 --reason "quotes are repriced"`,
		Args:              cli.Args("TARGET"),
		ValidArgsFunction: completeArgs(a.completeNames(closedNames)),
	}
	o := a.newOperation(cmd)
	cmd.Flags().BoolVar(&c.KeepCounts, "keep-counts", false, "do not clear the counts")
	cmd.Flags().StringVar(&c.Only, "only", "", "open only one `state`: orders or quotes")
	cmd.Flags().Uint64Var(&c.Trigger, "trigger", 0, "refuse if the program has had a trigger after the one with this `number`")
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
	if t.Proposed {
		t.say("NOT YET ENABLED: a second operator must give the same enable of %s", out.Target)
	}
	if out.Refused {
		t.say("%s is STILL REFUSED, because no table lists it: list it with settings apply", out.Target)
	}
	if len(out.Units) == 0 && out.Refused {
		return
	} else if len(out.Units) == 0 {
		t.say("%s is already open%s: nothing changes", out.Target, only)
		return
	}
	t.did("opened", "open", "%s%s", t.target(), only)
	switch {
	case c.KeepCounts || out.Target != out.Program:
		t.did("kept", "keep", "the counts of %s: one that is still above its limit triggers again at its next event", out.Program)
	case len(out.Cleared) == 0:
		t.say("its counts are zero already")
	}
	t.cleared()
}

func (a *app) killCommand() *cobra.Command {
	var action string
	cmd := &cobra.Command{
		Use:   "kill TARGET",
		Short: "Block a unit or a group now: the Kill Switch",
		Long: `Block a unit or a group until it is enabled. A kill takes one operator, and
acts on a market in shadow mode too.`,
		Example: `  mwrpctl kill BD1 --reason "member asked by phone"
  mwrpctl kill DESK --action delete-and-block --reason "runaway algorithm"`,
		Args:              cli.Args("TARGET"),
		ValidArgsFunction: completeArgs(a.completeNames(targetNames)),
	}
	o := a.newOperation(cmd)
	cmd.Flags().StringVar(&action, "action", "block", "the `action`: block, delete-day-and-block, delete-and-block or remove-quotes")
	_ = cmd.RegisterFlagCompletionFunc("action", completeWords("block", "delete-day-and-block", "delete-and-block", "remove-quotes"))
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		c := rule.Command{Op: rule.OpKill, Target: args[0]}
		c.Limit.Action, err = tables.ParseAction(action)
		if err != nil || c.Limit.Action == rule.Notify {
			return cli.Usagef("--action %q is not valid: expected block, delete-day-and-block, delete-and-block or remove-quotes", action)
		}
		return o.run(cmd, c, func(t *outcomePrinter) {
			switch {
			case len(t.Outcome.Units) == 0:
				t.say("%s has already had %s, or more: nothing changes", t.Outcome.Target, c.Limit.Action)
			case t.Trigger == 0:
				t.did("killed", "kill", "%s: %s", t.target(), c.Limit.Action)
			default:
				t.did("killed", "kill", "%s: %s, trigger %d", t.target(), c.Limit.Action, t.Trigger)
			}
		})
	}
	return cmd
}
