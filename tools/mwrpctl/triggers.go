package main

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

func (a *app) triggersCommand() *cobra.Command {
	var f filterFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "triggers",
		Short: "List the triggers, oldest first",
		Long: `List the triggers, oldest first. With --json each is as replay prints it, and also
has its id. If the audit log has lost records, the key gaps says which.`,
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
		list := listTriggers
		if asJSON {
			list = listTriggersAsJSON
		}
		out := bufio.NewWriter(cmd.OutOrStdout())
		holes, err := list(out, dir, index.Query{Filter: filter})
		err = cmp.Or(err, out.Flush())
		warnOfHoles(cmd, holes)
		return err
	}
	return cmd
}

// tableRows is how many rows of a listing are lined up at once.
const tableRows = 4096

func listTriggers(w io.Writer, dir store.Dir, q index.Query) ([]audit.Hole, error) {
	table, found := triggerTable(">ID", nil, nil), false
	holes, err := listRecords(dir, q, func(r *record.Record) error {
		if table.Len() == tableRows {
			if err := table.Flush(w); err != nil {
				return err
			}
		}
		found = true
		addTriggerRow(table, r.Trigger.ID, replay.Trigger{Time: r.Time, Trigger: r.Trigger})
		return nil
	})
	if err != nil {
		return holes, err
	} else if !found {
		cli.Printf(w, "no triggers")
		return holes, nil
	}
	return holes, table.Write(w)
}

// listTriggersAsJSON prints what cli.JSON would, one trigger at a time. After an
// error the object is left open, so that no script takes a part for the whole.
func listTriggersAsJSON(w io.Writer, dir store.Dir, q index.Query) ([]audit.Hole, error) {
	const opening = "{\n  \"triggers\": ["
	before, closing := opening, opening+"]"
	holes, err := listRecords(dir, q, func(r *record.Record) error {
		text, err := json.MarshalIndent(replay.Trigger{Time: r.Time, Trigger: r.Trigger}.Printed(true), "    ", "  ")
		if err == nil {
			_, err = fmt.Fprintf(w, "%s\n    %s", before, text)
		}
		before, closing = ",", "\n  ]"
		return err
	})
	if err == nil && len(holes) > 0 {
		var text []byte
		text, err = json.MarshalIndent(holes, "  ", "  ")
		closing += ",\n  \"gaps\": " + string(text)
	}
	if err == nil {
		_, err = fmt.Fprintf(w, "%s\n}\n", closing)
	}
	return holes, err
}

// triggerTable lists triggers and warnings, after a first column of the caller's.
func triggerTable(heading string, triggers []replay.Trigger, first func(replay.Trigger) any) *cli.Table {
	table := cli.NewTable(heading, "TIME", "TARGET", "COUNT", ">VALUE", ">LIMIT", "ACTION", "MODE")
	for _, t := range triggers {
		addTriggerRow(table, first(t), t)
	}
	return table
}

func addTriggerRow(table *cli.Table, first any, t replay.Trigger) {
	var value, limit, mode string
	if !t.IsKill() {
		value, limit = cli.Number(t.Value), cli.Number(t.Limit.Limit)+"/"+cli.Period(t.Period)
	}
	if t.Shadow {
		mode = "SHADOW"
	}
	table.Row(first, cli.Time(t.Time), t.Target, t.Count, value, limit, t.Effect(), mode)
}
