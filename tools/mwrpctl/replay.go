package main

import (
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/events"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/rule"
)

func replayCommand() *cobra.Command {
	var f files
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "replay EVENTS",
		Short: "Run an events table or a FIX log through the rule",
		Args:  cli.Args("EVENTS"),
		RunE: func(cmd *cobra.Command, args []string) error {
			cfg, settings, err := f.load(cmd, args[0])
			if err != nil {
				return err
			}
			warn := cli.Warner(cmd)
			venue, err := replay.NewLocal(cfg, settings, warn)
			if err != nil {
				return err
			}
			flow, err := events.Open(args[0], events.Options{Policy: cfg.Policy, Warn: warn})
			if err != nil {
				return err
			}
			defer flow.Close()
			result, err := replay.Play(flow, settings, venue, warn)
			if err != nil {
				return err
			}
			if asJSON {
				return cli.JSON(cmd.OutOrStdout(), result)
			}
			return printResult(cmd.OutOrStdout(), result)
		},
	}
	f.addFlags(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printResult(w io.Writer, r *replay.Result) error {
	cli.Printf(w, "%s: %s accepted, %s rejected; %s, %s", cli.Plural(r.Events, "event"), cli.Plural(r.Accepted, "order"),
		cli.Number(r.Rejected), cli.Plural(len(r.Triggers), "trigger"), cli.Plural(len(r.Warnings), "warning"))
	verdicts := cli.NewTable(">EVENT", "TIME", "TARGET", "COUNT", ">VALUE", ">LIMIT", "ACTION", "MODE")
	for _, v := range r.Verdicts() {
		var value, limit, mode string
		if v.Count != rule.Manual {
			value, limit = cli.Number(*v.Value), cli.Number(*v.Limit)+"/"+cli.Period(v.Seconds)
		}
		if v.Shadow {
			mode = "SHADOW"
		}
		verdicts.Row(cli.Number(v.Event), cli.Time(v.Time), v.Target, v.Count, value, limit, v.Effect(), mode)
	}
	units := cli.NewTable("UNIT", "STATE", ">ACCEPTED", ">REJECTED", "QUOTES", ">QUOTES REJECTED", "IN SHADOW")
	for _, name := range slices.Sorted(maps.Keys(r.Units)) {
		u := r.Units[name]
		units.Row(name, u.State, cli.Number(u.Accepted), cli.Number(u.Rejected),
			unless(u.Quotes, "open"), unless(cli.Number(u.QuotesRejected), "0"), unless(u.ShadowState.String(), "open"))
	}
	return printTables(w, verdicts, units)
}

// printTables prints the tables that have rows, each after an empty line.
func printTables(w io.Writer, tables ...*cli.Table) error {
	for _, t := range tables {
		if t.Len() > 0 {
			fmt.Fprintln(w)
			if err := t.Write(w); err != nil {
				return err
			}
		}
	}
	return nil
}

// unless leaves a cell empty where it holds the usual, so that the rest stand out.
func unless(cell, usual string) string {
	if cell == usual {
		return ""
	}
	return cell
}
