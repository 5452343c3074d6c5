package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/store/trail"
)

func (a *app) auditCommand() *cobra.Command {
	var f filterFlags
	var words, known []string
	var from uint64
	var asJSON bool
	for _, kind := range record.Kinds {
		known = append(known, string(kind))
	}
	cmd := &cobra.Command{
		Use:   "audit",
		Short: "List the audit log: who did what, when and why",
		Long: `List the audit log. With --target or --member, that takes in what happened to the
whole of a group that they were in, and each upload of settings that changed them,
with what it changed. It is for the exchange's staff: see watch for a member's copy.
Records of rejections are left out of such a trail, unless --kind asks for them.`,
		Example: `  mwrpctl audit --target BD1 --since -2h
  mwrpctl audit --state-dir /var/lib/mwrp --kind command --json`,
		Args: cli.Args(),
	}
	state := a.addStateFlag(cmd)
	f.addFlags(cmd)
	f.addNameFlags(cmd)
	cmd.Flags().StringSliceVar(&words, "kind", nil, "only these `kinds`: "+strings.Join(known, ", "))
	cmd.Flags().Uint64Var(&from, "from", 1, "start at this record `number`")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, one record per line")
	_ = cmd.RegisterFlagCompletionFunc("kind", completeWords(known...))
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		var kinds []record.Kind
		for _, word := range words {
			kinds = append(kinds, record.Kind(rule.Fold(word)))
			if !slices.Contains(known, rule.Fold(word)) {
				return cli.Usagef("unknown kind %q: expected %s", word, strings.Join(known, ", "))
			}
		}
		dir, err := state.open(cmd)
		if err != nil {
			return err
		}
		filter, err := f.filter(state, dir, kinds...)
		if err != nil {
			return err
		}
		out := bufio.NewWriter(cmd.OutOrStdout())
		holes, err := listTrail(dir, trail.Query{Filter: filter, From: from}, entryPrinter(out, asJSON))
		err = cmp.Or(err, out.Flush())
		warnOfHoles(cmd, holes)
		return err
	}
	return cmd
}

// listTrail calls fn for each entry of a trail, and returns the holes that it passed.
func listTrail(dir store.Dir, q trail.Query, fn func(*trail.Entry) error) (holes []audit.Hole, err error) {
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	t, err := trail.NewReader(dir).Open(log, q)
	if err != nil {
		return nil, err
	}
	err = t.Each(log, fn, func(h audit.Hole) error { holes = append(holes, h); return nil })
	return holes, err
}

func (a *app) watchCommand() *cobra.Command {
	var f filterFlags
	var from uint64
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "watch",
		Short: "Print triggers, warnings and enables as they happen",
		Long: `Print each trigger, warning and enable once it is on disk, until interrupted. Each
has its number in the audit log. To resume with no gap and no repeat, give --from
the last number printed, plus one. Numbers in between are other kinds of record.
It goes on across restarts of the daemon. Where the log has lost records, it prints
a record of kind gap, and goes on.

With --member it is that member's drop copy, and prints what the console shows it:
kills and changes of its limits too, but no operator, reason or other member's flow.`,
		Example: `  mwrpctl watch
  mwrpctl watch --member Acme --from 1042 --json`,
		Args: cli.Args(),
	}
	state := a.addStateFlag(cmd)
	f.addNameFlags(cmd)
	cmd.Flags().Uint64Var(&from, "from", 0, "start at this record `number` instead of the next")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, one record per line")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
		defer stop()
		dir, err := state.open(cmd)
		if err != nil {
			return err
		}
		last, err := audit.Last(dir.Audit())
		switch {
		case err != nil:
			return err
		case !cmd.Flags().Changed("from"):
			from = last + 1
			fmt.Fprintf(cmd.ErrOrStderr(), "watching from record %d\n", from)
		case from > last+1:
			return fmt.Errorf("--from %d is past the audit log, which ends at record %d: is the number from another state directory?", from, last)
		}
		q := trail.Query{Filter: audit.Filter{Target: f.target}, Viewer: f.member, From: from}
		if !cmd.Flags().Changed("member") {
			q.Kinds, q.Ops = []record.Kind{record.KindTrigger, record.KindWarning, record.KindCommand}, []rule.Op{rule.OpEnable}
		} else if err := checkViewer(cmd, dir, f.member); err != nil {
			return err
		}
		show := entryPrinter(cmd.OutOrStdout(), asJSON)
		// A feed's reader may never see standard error, so a hole goes into the feed as well.
		hole := func(h audit.Hole) error {
			warnOfHoles(cmd, []audit.Hole{h})
			return show(&trail.Entry{Record: h.Record()})
		}
		if err := trail.NewReader(dir).Follow(ctx, q, show, hole); !errors.Is(err, context.Canceled) {
			return err
		}
		return nil
	}
	return cmd
}

// checkViewer refuses an empty name, which would turn a drop copy into the staff's feed. It warns of
// one that no unit has, since a feed that is silent looks like a quiet day. A later upload may list it.
func checkViewer(cmd *cobra.Command, dir store.Dir, member string) error {
	if err := rule.CheckName(member); err != nil {
		return cli.Usagef("--member: %w", err)
	}
	log, err := dir.OpenLog()
	if err != nil {
		return err
	}
	defer log.Close()
	t, err := trail.NewReader(dir).Open(log, trail.Query{Viewer: member})
	if err == nil && !t.Listed() {
		cli.Warner(cmd)(fmt.Sprintf("the units table has no member or owner named %q", member))
	}
	return err
}

// entryPrinter returns a function that prints an entry on one line.
func entryPrinter(w io.Writer, asJSON bool) func(*trail.Entry) error {
	if asJSON {
		enc := json.NewEncoder(w)
		return func(r *trail.Entry) error { return enc.Encode(r) }
	}
	return func(r *trail.Entry) error {
		when := cli.Time(r.Time)
		if r.Kind == record.KindGap && r.Time.Location() == time.UTC { // it may be written before the exchange's zone is known
			when += " UTC"
		}
		_, err := fmt.Fprintf(w, "%6d  %-29s  %s\n", r.Seq, when, cli.Safe(history.DescribeEntry(r)))
		return err
	}
}
