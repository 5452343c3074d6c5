package main

import (
	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon/control"
)

// A retirement is what retire prints as JSON.
type retirement struct {
	Engine *record.EngineState `json:"engine"`
	DryRun bool                `json:"dry_run"`
	Seq    uint64              `json:"seq,omitempty"`
}

func (a *app) retireCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "retire ENGINE --reason TEXT",
		Short: "Forget an engine that has gone for good",
		Long: `The daemon keeps each engine's last sequence number and its unacknowledged delete
requests under its name, for as long as it may come back. retire forgets them, so
that status and the metrics no longer show the engine. What it sent stays counted.

An engine that later opens under the name is a new one: all that it sends counts,
even a resend. A running engine is refused. Each host has its own engines.

With --json it prints engine, dry_run and seq, the number of its audit record.`,
		Example: `  mwrpctl retire ise-3 --reason "replaced by ise-7"`,
		Args:    cli.Args("ENGINE"),
	}
	o := a.newOperation(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[0] == "" {
			return cli.Usagef("ENGINE is empty: expected a name that mwrpctl status lists")
		}
		resp, err := o.call(cmd, control.Request{Retire: args[0]})
		if err != nil {
			return err
		}
		if o.json {
			return cli.JSON(cmd.OutOrStdout(), retirement{resp.Retired, o.dryRun, resp.Seq})
		}
		printer := outcomePrinter{resp, cmd.OutOrStdout(), o.dryRun}
		printer.did("retired", "retire", "engine %s, whose last sequence number was %s", resp.Retired.Name, cli.Number(resp.Retired.Seq))
		return nil
	}
	return cmd
}
