package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// This file holds the commands that change how a program is counted.

const untilHelp = "a duration such as 30m, a `time` of today such as 15:30, or a date and time"

// until reads an --until flag.
func (a *app) until(text string) (time.Time, error) {
	st, s, err := a.inForce()
	if err != nil {
		return time.Time{}, err
	}
	return parseTime("--until", text, st, s)
}

func (a *app) setLimitCommand() *cobra.Command {
	var warn, until string
	cmd := &cobra.Command{
		Use:   "set-limit TARGET COUNT LIMIT SECONDS ACTION",
		Short: "Replace one limit of a group or a lone unit",
		Long: `Replace the limit, period, action and warning level of one count. The count is
kept, and nothing triggers until the next event adds to it. SECONDS is a period
in whole milliseconds, such as 5, 0.25 or 250ms, or day.`,
		Example: `  mwrpctl set-limit BD1 orders-simple 500 1 block --reason "member's form of 25 July"
  mwrpctl set-limit DESK contracts-simple 2000000 day delete-and-block --warn 80 --until 16:00 --reason "expiry"`,
		Args: cli.Args("TARGET", "COUNT", "LIMIT", "SECONDS", "ACTION"),
		ValidArgsFunction: completeArgs(a.completeNames(programNames),
			completeWords(rule.CountNames()...),
			completeWords(), completeWords("1", "5", "60", "day"),
			completeWords("block", "delete-day-and-block", "delete-and-block", "notify", "remove-quotes")),
	}
	o := a.newOperation(cmd)
	cmd.Flags().StringVar(&warn, "warn", "", "warn above this `percentage` of the limit")
	cmd.Flags().StringVar(&until, "until", "", "go back to the present limit after "+untilHelp)
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		c, ends := rule.Command{Op: rule.OpSetLimit, Target: args[0]}, ""
		c.Count, c.Limit, err = tables.ParseLimit(anyPeriod(), args[1], args[2], args[3], args[4], warn)
		if err != nil {
			return err
		}
		if cmd.Flags().Changed("until") {
			end, err := a.until(until)
			if err != nil {
				return err
			}
			c.Until, ends = end.UnixNano(), " until "+end.Format(timeInZone)
		}
		return o.run(cmd, c, func(t *outcomePrinter) {
			if out := &t.Outcome; out.Skipped == "" {
				t.did("set", "set", "%s %s to %s%s (was %s)", out.Target, out.Count, settings.Describe(c.Limit), ends, settings.Describe(out.Was))
			}
		})
	}
	return cmd
}

const timeInZone = time.DateTime + " MST"

// programCommand returns a command whose one argument is a group or a lone unit.
func (a *app) programCommand(name, short, example string) (*cobra.Command, *operation) {
	cmd := &cobra.Command{
		Use: name + " TARGET", Short: short, Example: "  mwrpctl " + name + " " + example,
		Args: cli.Args("TARGET"), ValidArgsFunction: completeArgs(a.completeNames(programNames)),
	}
	return cmd, a.newOperation(cmd)
}

func (a *app) pauseCommand() *cobra.Command {
	var until string
	cmd, o := a.programCommand("pause", "Stop counting a group or a lone unit for a while", `BD1 --until 15m --reason "member reloads its book"`)
	cmd.Flags().StringVar(&until, "until", "", "count again after "+untilHelp+" (required)")
	_ = cmd.MarkFlagRequired("until")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		end, err := a.until(until)
		if err != nil {
			return err
		}
		return o.run(cmd, rule.Command{Op: rule.OpPause, Target: args[0], Until: end.UnixNano()}, func(t *outcomePrinter) {
			t.did("paused", "pause", "the counting of %s until %s", t.target(), end.Format(timeInZone))
		})
	}
	return cmd
}

func (a *app) resumeCommand() *cobra.Command {
	cmd, o := a.programCommand("resume", "End a pause early", `BD1 --reason "the book is loaded"`)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return o.run(cmd, rule.Command{Op: rule.OpResume, Target: args[0]}, func(t *outcomePrinter) {
			t.did("resumed", "resume", "the counting of %s", t.target())
		})
	}
	return cmd
}

func (a *app) resetCommand() *cobra.Command {
	cmd, o := a.programCommand("reset", "Return a program's counts to zero, and leave its states", `BD1 --reason "test orders were counted"`)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return o.run(cmd, rule.Command{Op: rule.OpReset, Target: args[0]}, func(t *outcomePrinter) {
			t.did("reset", "reset", "the counts of %s", t.target())
			t.cleared()
		})
	}
	return cmd
}
