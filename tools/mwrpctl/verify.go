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
	var hashes []string
	cmd := &cobra.Command{
		Use:   "verify [SPAN]",
		Short: "Check the audit log's chain, and its triggers against the journal",
		Long: `Check the audit log's hash chain, compare each record with the journal's copy, and
run the journal through the rule again to confirm each trigger and warning. If a
record is altered, missing or different, name the first and exit with status 1.
Events that the journal no longer has, or never had, are listed but do not fail.
A recorded gap fails too, until --accept-gap names it. In a backup, every file is also
checked against the manifest.

SPAN is a file from audit export, or - for standard input. It is checked by itself,
with no state directory. The hashes have no key, so only --hash, with one that was
saved elsewhere, shows that records were not written anew. A record's hash vouches
for those up to it, but for none before a gap in the middle of the chain. Verify
says which it covers, and --hash can be given again for the rest. Keep your older
hashes too, since one that is printed after a gap cannot show an earlier change.

NUMBER:HASH tells a log that was cut short from one that was written anew. A span
matches its digest, the hash of any of its records, and the hash of the record before
it. That last one shows only that it follows the previous span.

With --json, problem is the first fault, gaps lists every gap, and heads has the
hashes to keep. Each of saved says which records it vouches_for. The rest are in
not_vouched_for, and do not make verify fail.`,
		Example: `  mwrpctl verify
  mwrpctl verify --state-dir /backup/mwrp --json
  mwrpctl verify --hash "$(cat yesterday.hash)"
  mwrpctl verify july.span`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return nil
			}
			return cli.Args("SPAN")(cmd, args)
		},
	}
	state := a.addStateFlag(cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.Flags().UintSliceVar(&gaps, "accept-gap", nil, "accept the recorded gaps that begin at these `numbers`")
	cmd.Flags().StringSliceVar(&hashes, "hash", nil, "fail unless the chain has this `hash`, saved earlier; NUMBER:HASH also names its record (may be repeated)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		v := verification{cmd: cmd, asJSON: asJSON}
		for _, from := range gaps {
			v.accepted = append(v.accepted, uint64(from))
		}
		if cmd.Flags().Changed("hash") && len(hashes) == 0 {
			hashes = []string{""} // a script's empty variable must not pass for a match
		}
		for _, text := range hashes {
			saved, err := history.ParseSavedHash(text)
			if err != nil {
				return cli.Usagef("--hash: %w", err)
			}
			v.saved = append(v.saved, saved)
		}
		switch {
		case len(args) == 0:
			return v.directory(state)
		case state.path != "":
			return cli.Usagef("a span is checked by itself: leave out --state-dir, or the span")
		}
		return v.span(args[0])
	}
	return cmd
}

// A verification is one run of verify.
type verification struct {
	cmd      *cobra.Command
	asJSON   bool
	accepted []uint64
	saved    []history.SavedHash
}

func (v *verification) directory(state *stateFlag) error {
	dir, err := state.open(v.cmd)
	if err != nil {
		return err
	}
	report, err := history.VerifySaved(dir, v.saved, v.accepted)
	if err != nil {
		return err
	}
	if report.Problem == nil {
		report.Problem = checkBackup(dir)
	}
	return v.conclude(report, report.Problem, report.Gaps, func(w io.Writer) error { return printVerified(w, report) })
}

func (v *verification) span(path string) error {
	in, name := v.cmd.InOrStdin(), "standard input"
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return cli.Usagef("%s is a directory: give it as --state-dir", path)
	} else if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		in, name = file, path
	}
	report, err := history.VerifySpan(in, name, v.saved, v.accepted)
	if err != nil {
		return err
	}
	return v.conclude(report, report.Problem, report.Gaps, func(w io.Writer) error {
		cli.Printf(w, "the span holds: audit records %d to %d, ending in hash %s", report.From, report.To, report.Head)
		cli.Printf(w, "it follows hash %s, and its digest is %s", report.Prev, report.Digest)
		for _, gap := range report.Gaps {
			cli.Printf(w, "%v", gap)
		}
		printHashes(w, report.Hashes, report.From)
		return nil
	})
}

// conclude prints a report, as JSON or else only if all is well, and returns its problem.
func (v *verification) conclude(report any, problem *history.Problem, gaps []audit.Hole, printText func(io.Writer) error) (err error) {
	switch {
	case v.asJSON:
		err = cli.JSON(v.cmd.OutOrStdout(), report)
	case problem == nil:
		err = printText(v.cmd.OutOrStdout())
	}
	if err != nil || problem == nil {
		return err
	}
	if slices.ContainsFunc(gaps, func(h audit.Hole) bool { return h.String() == problem.Detail }) {
		return fmt.Errorf("%w\nnothing else is wrong but recorded gaps; once you have accounted for this one, give --accept-gap %d", problem, problem.Seq)
	}
	return problem
}

// printHashes says what the saved hashes vouch for and what they do not, in a chain that begins at record first.
func printHashes(w io.Writer, h history.Hashes, first uint64) {
	if len(h.Heads) > 1 {
		cli.Printf(w, "a hash vouches for nothing before a gap in the middle of the chain, so keep each of these:")
		for _, head := range h.Heads {
			cli.Printf(w, "  %d:%s for %v", head.Seq, head.Hash, head.Vouches)
		}
	}
	for _, s := range h.Saved {
		switch {
		case s.Digest:
			cli.Printf(w, "the saved hash is the span's digest, and vouches for all of it")
		case s.Seq < first:
			cli.Printf(w, "the saved hash is that of record %d, which the span follows; it vouches for no record in the span", s.Seq)
		case s.Vouches == history.Range{}:
			cli.Printf(w, "the saved hash is that of record %d, which is lost; it vouches for no record that is left", s.Seq)
		default:
			cli.Printf(w, "the saved hash is that of record %d, and vouches for %v", s.Seq, s.Vouches)
		}
	}
	for _, left := range h.Unvouched {
		need := "that takes a later hash"
		if slices.ContainsFunc(h.Saved, func(s history.SavedHash) bool { return s.Seq >= left.To }) {
			need = "that takes an earlier hash, or that of the gap's own record"
		}
		cli.Printf(w, "no saved hash vouches for %v: %s", left, need)
	}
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
	printHashes(w, r.Hashes, 1)
	t := cli.NewTable("EVENTS NOT CHECKED", "WHY")
	for _, span := range r.Unchecked {
		t.Row(cli.Number(span.From+1)+" to "+cli.Number(span.To), whyUnchecked[span.Cause])
	}
	return printTables(w, t)
}
