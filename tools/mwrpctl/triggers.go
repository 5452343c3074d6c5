package main

import (
	"io"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/store/audit"
)

func (a *app) triggersCommand() *cobra.Command {
	var f filterFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "triggers",
		Short: "List the triggers, oldest first",
		Example: `  mwrpctl triggers --since 09:00
  mwrpctl triggers --member Acme --json`,
		Args: cli.Args(),
	}
	state := a.addStateFlag(cmd)
	f.addFlags(cmd)
	f.addNameFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		dir, err := state.open(cmd)
		if err != nil {
			return err
		}
		filter, err := f.filter(state, dir, record.KindTrigger)
		if err != nil {
			return err
		}
		var triggers []replay.Trigger
		err = audit.Each(dir.Audit(), 1, filter, func(r *record.Record) error {
			triggers = append(triggers, replay.Trigger{Time: r.Time, Trigger: r.Trigger})
			return nil
		})
		if err != nil {
			return err
		}
		return printTriggers(cmd.OutOrStdout(), triggers, asJSON)
	}
	return cmd
}

func printTriggers(w io.Writer, triggers []replay.Trigger, asJSON bool) error {
	if asJSON {
		printed := make([]any, len(triggers))
		for i, t := range triggers {
			printed[i] = t.Printed(true)
		}
		return cli.JSON(w, map[string]any{"triggers": printed})
	}
	if len(triggers) == 0 {
		cli.Printf(w, "no triggers")
		return nil
	}
	return triggerTable(">ID", triggers, func(t replay.Trigger) any { return t.ID }).Write(w)
}

// triggerTable lists triggers and warnings, after a first column of the caller's.
func triggerTable(heading string, triggers []replay.Trigger, first func(replay.Trigger) any) *cli.Table {
	table := cli.NewTable(heading, "TIME", "TARGET", "COUNT", ">VALUE", ">LIMIT", "ACTION", "MODE")
	for _, t := range triggers {
		var value, limit, mode string
		if !t.IsKill() {
			value, limit = cli.Number(t.Value), cli.Number(t.Limit.Limit)+"/"+cli.Period(t.Period)
		}
		if t.Shadow {
			mode = "SHADOW"
		}
		table.Row(first(t), cli.Time(t.Time), t.Target, t.Count, value, limit, t.Effect(), mode)
	}
	return table
}
