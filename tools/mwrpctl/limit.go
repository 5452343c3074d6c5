package main

import (
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// This file holds the commands that set, plan and withdraw one limit.

func (a *app) setLimitCommand() *cobra.Command {
	var warn, until, from string
	cmd := &cobra.Command{
		Use:   "set-limit TARGET COUNT LIMIT [SECONDS ACTION]",
		Short: "Replace one limit of a group or a lone unit, now or later",
		Long: `Replace the limit, period, action and warning level of one count. The count is
kept, and nothing triggers until the next event adds to it. SECONDS is a period
in whole milliseconds, such as 5, 0.25 or 250ms, or day. The whole row is
replaced: without --warn it has no warning level, and without --until no end.

The caps max-quantity and max-notional need no SECONDS and no ACTION. Nor does
the LIMIT none, which takes away a limit that has no default.

--from takes the same forms of time as --until, and replaces any plan for the same
count and time. The two cannot go together: plan a second limit for the end.
A set-limit leaves the count's other plans waiting, and lists them.` + receiptHelp,
		Example: `  mwrpctl set-limit BD1 orders-simple 500 1 block --reason "member's form of 25 July"
  mwrpctl set-limit DESK contracts-simple 2000000 day delete-and-block --warn 80 --until 16:00 --reason "expiry"
  mwrpctl set-limit BD1 max-quantity 5000 --from 2016-07-26 --reason "member's form of 25 July"
  mwrpctl set-limit BD1 trades none --reason "member's form of 25 July"`,
		Args: func(cmd *cobra.Command, args []string) error {
			_, err := limitText(cmd, args)
			return err
		},
		ValidArgsFunction: completeArgs(a.completeNames(programNames), completeWords(rule.CountNames()...), completeNone,
			unlessCap("1", "5", "60", "day"), unlessCap("block", "delete-day-and-block", "delete-and-block", "notify", "remove-quotes")),
	}
	o := a.newOperation(cmd)
	cmd.Flags().StringVar(&warn, "warn", "", warnHelp)
	cmd.Flags().StringVar(&until, "until", "", "restore the present limit at "+timeHelp)
	cmd.Flags().StringVar(&from, "from", "", "plan the limit for this `time`, or for the start of a date")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if cmd.Flags().Changed("until") && cmd.Flags().Changed("from") {
			return cli.Usagef("--from and --until cannot go together: plan a second limit for the end")
		}
		c, ends := rule.Command{Op: rule.OpSetLimit, Target: args[0]}, ""
		text, err := limitText(cmd, args)
		if err == nil {
			c.Count, c.Limit, err = tables.ParseLimit(anyPeriod(), text.Count, text.Limit, text.Seconds, text.Action, warn)
		}
		if err == nil && cmd.Flags().Changed("from") {
			c.Op = rule.OpPlanLimit
			c.From, err = a.from(from)
		}
		if err == nil && cmd.Flags().Changed("until") {
			var end time.Time
			end, err = a.until(until)
			c.Until, ends = end.UnixNano(), " until "+end.Format(timeInZone)
		}
		if err != nil {
			return err
		}
		return o.run(cmd, c, func(t *outcomePrinter) { a.tellLimit(t, &c, ends) })
	}
	return cmd
}

// limitText reads the arguments of set-limit. A cap and the limit none can do without the last two.
func limitText(cmd *cobra.Command, args []string) (tables.LimitText, error) {
	if len(args) == 3 || len(args) == 4 {
		switch count, err := tables.ParseCount(args[1]); {
		case err != nil:
			return tables.LimitText{}, err
		case len(args) == 4 && count.IsCap() && rule.Fold(args[3]) == rule.Fold(rule.Reject.String()):
			args = []string{args[0], args[1], args[2], "", args[3]}
		case count.IsCap() || rule.SameName(args[2], "none"):
			args = slices.Concat(args, []string{"", ""})[:5]
		}
	}
	if err := cli.Args("TARGET", "COUNT", "LIMIT", "SECONDS", "ACTION")(cmd, args); err != nil {
		return tables.LimitText{}, err
	}
	return tables.LimitText{Count: args[1], Limit: args[2], Seconds: args[3], Action: args[4]}, nil
}

// from reads a --from flag, as Unix nanoseconds.
func (a *app) from(text string) (int64, error) {
	t, err := a.parseTime(cli.ParsePlanTime, "--from", text)
	return t.UnixNano(), err
}

func (a *app) withdrawCommand() *cobra.Command {
	var from string
	cmd := &cobra.Command{
		Use:   "withdraw TARGET COUNT",
		Short: "Take back planned limits that have yet to take effect",
		Long: `Take back the planned limits of one count, whether a table or an operator
planned them. The limit in force stays as it is.` + receiptHelp,
		Example: `  mwrpctl withdraw BD1 orders-simple --reason "member has cancelled its form"
  mwrpctl withdraw BD1 max-quantity --from 2016-07-26 --reason "wrong date"`,
		Args:              cli.Args("TARGET", "COUNT"),
		ValidArgsFunction: completeArgs(a.completePlans(planTarget), a.completePlans(planCount)),
	}
	o := a.newOperation(cmd)
	cmd.Flags().StringVar(&from, "from", "", "withdraw only the plan for this `time`")
	_ = cmd.RegisterFlagCompletionFunc("from", a.completePlans(planTime))
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		c := rule.Command{Op: rule.OpWithdraw, Target: args[0]}
		c.Count, err = tables.ParseCount(args[1])
		if err == nil && cmd.Flags().Changed("from") {
			c.From, err = a.from(from)
		}
		if err != nil {
			return err
		}
		return o.run(cmd, c, func(t *outcomePrinter) { a.tellLimit(t, &c, "") })
	}
	return cmd
}

// tellLimit says what c did to a count, and which plans will change that count later.
func (a *app) tellLimit(t *outcomePrinter, c *rule.Command, ends string) {
	out := &t.Outcome
	if out.Skipped != "" {
		return
	}
	_, s, err := a.inForce()
	if err != nil { // The command is done all the same, so it is told, with its times in UTC.
		s = &rule.Settings{Policy: rule.Policy{TimeZone: "UTC"}}
	}
	name, was := out.Target+" "+out.Count, settings.Describe(out.Was)
	switch {
	case c.Op == rule.OpWithdraw:
		for _, row := range out.Withdrawn {
			t.did("withdrew", "withdraw", "the plan for %s: %s", name, settings.DescribePlan(&s.Policy, row))
		}
	case out.Planned:
		t.did("planned", "plan", "%s: %s (now %s)", name, settings.DescribePlan(&s.Policy, rule.LimitRow{Limit: c.Limit, From: c.From}), was)
		for _, row := range out.Withdrawn {
			t.did("replaced", "replace", "the plan for that time, which was %s", settings.Describe(row.Limit))
		}
	case c.Limit != rule.Limit{}:
		t.did("set", "set", "%s to %s%s (was %s)", name, settings.Describe(c.Limit), ends, was)
	case out.Was == rule.Limit{}:
		t.say("%s has no limit to take away", name)
	default:
		t.did("took away", "take away", "the limit on %s%s (was %s)", name, ends, was)
	}
	if c.Op != rule.OpWithdraw {
		tellLosses(t, c, &s.Policy)
	}
	for _, row := range out.Waiting {
		if row.From != c.From { // the command's own plan is told above
			t.say("still planned: %s", settings.DescribePlan(&s.Policy, row))
		}
	}
}

// tellLosses says what the old row had that the set-limit c does not repeat, and so takes away.
func tellLosses(t *outcomePrinter, c *rule.Command, policy *rule.Policy) {
	out := &t.Outcome
	if out.Was.Warn != 0 && c.Limit.Warn == 0 && c.Limit.Action != 0 {
		t.say("the new limit has NO WARNING level: to keep it, give --warn %d", out.Was.Warn)
	}
	if out.WasUntil == 0 {
		return
	}
	end, permanent := settings.Moment(policy, out.WasUntil).Format(timeInZone), settings.Describe(out.Permanent)
	switch {
	case c.Until != 0:
		t.did("replaced", "replace", "a temporary limit that was to end at %s; the permanent one is still %s", end, permanent)
	case !out.Planned:
		t.did("ended", "end", "the temporary limit, which was to give way to %s at %s: the change is PERMANENT", permanent, end)
	case c.From < out.WasUntil:
		t.say("the plan cuts short the temporary limit, which was to end at %s", end)
	}
}
