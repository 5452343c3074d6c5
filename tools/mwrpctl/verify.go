package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/backup"
	"github.com/mwrp/mwrp/internal/store/history"
)

func (a *app) verifyCommand() *cobra.Command {
	var asJSON bool
	var gaps []uint
	cmd := &cobra.Command{
		Use:   "verify",
		Short: "Check the audit log's chain, and confirm its triggers from the journal",
		Long: `Check the audit log's hash chain, compare each record with the journal's copy, and
run the journal through the rule again to confirm each trigger and warning. If a
record is altered, missing or different, name the first and exit with status 1.
Events that the journal no longer has, or never had, are listed but do not fail.
A recorded gap fails too, until --accept-gap names it. In a backup, every file is also
checked against the manifest.`,
		Example: `  mwrpctl verify
  mwrpctl verify --state-dir /backup/mwrp --json`,
		Args: cli.Args(),
	}
	state := a.addStateFlag(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().UintSliceVar(&gaps, "accept-gap", nil, "do not fail for the recorded gaps that begin at these `numbers`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		dir, err := state.open(cmd)
		if err != nil {
			return err
		}
		var accepted []uint64
		for _, from := range gaps {
			accepted = append(accepted, uint64(from))
		}
		report, err := history.Verify(dir, accepted...)
		if err == nil && report.Problem == nil {
			report.Problem = checkBackup(dir)
		}
		switch {
		case err != nil:
		case asJSON:
			err = cli.JSON(cmd.OutOrStdout(), report)
		case report.Problem == nil:
			err = printVerified(cmd.OutOrStdout(), report)
		}
		if err != nil || report.Problem == nil {
			return err
		}
		if slices.ContainsFunc(report.Gaps, func(h audit.Hole) bool { return h.String() == report.Problem.Detail }) {
			return fmt.Errorf("%w\nnothing else is wrong but recorded gaps; once you have accounted for this one, give --accept-gap %d", report.Problem, report.Problem.Seq)
		}
		return report.Problem
	}
	return cmd
}

// checkBackup returns what a restore would refuse a directory for, if it is a backup.
func checkBackup(dir store.Dir) *history.Problem {
	if _, err := os.Lstat(filepath.Join(string(dir), store.ManifestFile)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	m, err := backup.Read(string(dir))
	if err == nil {
		err = m.Check(string(dir))
	}
	if err != nil {
		return &history.Problem{Kind: history.Altered, Detail: err.Error()}
	}
	return nil
}

var whyUnchecked = map[string]string{
	"pruned":    "retention has removed them",
	"dropped":   "the journal has a gap, and counts are exact again from the next checkpoint",
	"unwritten": "the journal is off, or does not have them yet",
	"gap":       "the audit log has a gap, and the replay goes on from the next checkpoint",
	"pool":      "the pool ran out, so the daemon's counts were low",
}

func printVerified(w io.Writer, r *history.Report) error {
	cli.Printf(w, "the chain holds: %s, ending in hash %s", cli.Plural(r.Records, "audit record"), r.Head)
	cli.Printf(w, "%s replayed, %s of %s confirmed, %s sound",
		cli.Plural(r.Events, "event"), cli.Number(r.Confirmed), cli.Plural(r.Triggers, "trigger"), cli.Plural(r.Checkpoints, "checkpoint"))
	for _, gap := range r.Gaps {
		cli.Printf(w, "%v", gap)
	}
	t := cli.NewTable("EVENTS NOT CHECKED", "WHY")
	for _, span := range r.Unchecked {
		t.Row(cli.Number(span.From+1)+" to "+cli.Number(span.To), whyUnchecked[span.Cause])
	}
	return printTables(w, t)
}
