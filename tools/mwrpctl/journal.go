package main

import (
	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/store/history"
)

func (a *app) journalCommand() *cobra.Command {
	var span spanFlags
	var sel history.Selection
	export := &cobra.Command{
		Use:   "export",
		Short: "Print the journal as an events table",
		Long: `Print the events that the daemon counted, with the enables, kills and set-limits
among them, as an events.csv that replay and suggest read. Rejected orders are not
in it. Nor are the sizes of orders, so under a cap each is written with the size 0.
A planned limit is written as a set-limit, where it took effect. With --member, the
other side of a trade with another member is left out.

With the settings that were in force, the table replays to the same triggers. You
get a warning of what it cannot hold: a gap, a pause, a reset, a change of settings,
or an option of enable or set-limit. A replay can also differ, with no warning, if:

  - --since cuts into a count's period, or comes when a unit is already blocked;
  - an event reached the daemon late, since it is written at the latest time so far;
  - an order was in flight when its unit was killed, since a replay rejects it.`,
		Example: `  mwrpctl journal export --member Acme --since 09:00 --until 10:00 > acme.csv
  mwrpctl journal export | mwrpctl replay --units units.csv --limits limits.csv -`,
		Args: cli.Args(),
	}
	state := a.addStateFlag(export)
	span.addFlags(export)
	export.Flags().StringVar(&sel.Member, "member", "", memberHelp)
	export.RunE = func(cmd *cobra.Command, _ []string) error {
		dir, err := state.open(cmd)
		if err != nil {
			return err
		}
		sel.Since, sel.Until, err = span.parse(state, dir)
		if err != nil {
			return err
		}
		rows, err := history.Export(cmd.OutOrStdout(), dir, sel, cli.Warner(cmd))
		if err == nil && rows == 0 {
			cli.Warner(cmd)("the journal has nothing to export for these flags")
		}
		return err
	}
	cmd := &cobra.Command{Use: "journal", Short: "Read the journal of events"}
	cmd.AddCommand(export)
	return cmd
}
