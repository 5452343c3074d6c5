package main

import (
	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A listedTrigger is a trigger as replay prints it, and the ID that explain takes.
type listedTrigger struct {
	ID uint64 `json:"id"`
	replay.Verdict
}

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
		triggers := []listedTrigger{}
		err = audit.Each(dir.Audit(), 1, filter, func(r *record.Record) error {
			triggers = append(triggers, listedTrigger{r.Trigger.ID, replay.NewVerdict(r.Time, r.Trigger)})
			return nil
		})
		if err != nil {
			return err
		} else if asJSON {
			return cli.JSON(cmd.OutOrStdout(), map[string]any{"triggers": triggers})
		}
		return listTriggers(cmd, triggers)
	}
	return cmd
}

func listTriggers(cmd *cobra.Command, triggers []listedTrigger) error {
	if len(triggers) == 0 {
		cli.Printf(cmd.OutOrStdout(), "no triggers")
		return nil
	}
	t := cli.NewTable(">ID", "TIME", "TARGET", "COUNT", ">VALUE", ">LIMIT", "ACTION", "MODE")
	for _, v := range triggers {
		var value, limit, mode string
		if v.Count != rule.Manual {
			value, limit = cli.Number(*v.Value), cli.Number(*v.Limit)+"/"+cli.Period(v.Seconds)
		}
		if v.Shadow {
			mode = "SHADOW"
		}
		t.Row(v.ID, cli.Time(v.Time), v.Target, v.Count, value, limit, v.Action, mode)
	}
	return t.Write(cmd.OutOrStdout())
}
