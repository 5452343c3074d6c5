package main

import (
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file holds the commands that pause, resume and reset the counting of a program.

// until reads an --until flag.
func (a *app) until(text string) (time.Time, error) {
	return a.parseTime(cli.ParseTime, "--until", text)
}

const timeInZone = time.DateTime + " MST"

// programCommand returns a command whose one argument is a group or a lone unit.
func (a *app) programCommand(name, short, example string) (*cobra.Command, *operation) {
	cmd := &cobra.Command{
		Use: name + " TARGET", Short: short, Long: short + "." + receiptHelp, Example: "  mwrpctl " + name + " " + example,
		Args: cli.Args("TARGET"), ValidArgsFunction: completeArgs(a.completeNames(programNames)),
	}
	return cmd, a.newOperation(cmd)
}

func (a *app) pauseCommand() *cobra.Command {
	var until string
	cmd, o := a.programCommand("pause", "Stop counting a group or lone unit for a while", `BD1 --until 15m --reason "member reloads its book"`)
	cmd.Flags().StringVar(&until, "until", "", "count again at "+timeHelp+" (required)")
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
	cmd, o := a.programCommand("reset", "Return a program's counts to zero, without unblocking it", `BD1 --reason "test orders were counted"`)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return o.run(cmd, rule.Command{Op: rule.OpReset, Target: args[0]}, func(t *outcomePrinter) {
			t.did("reset", "reset", "the counts of %s", t.target())
			t.cleared()
		})
	}
	return cmd
}
