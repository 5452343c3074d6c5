package main

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

type spanExportFlags struct {
	spanFlags
	date, out string
	from, to  uint64
	state     *stateFlag
}

func (a *app) auditExportCommand() *cobra.Command {
	var f spanExportFlags
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write part of the audit log, verifiable by itself",
		Long: `Write a span of the audit log for an auditor, who can check it with mwrpctl verify
and no state directory. Choose it by dates, by times or by record numbers. It has
every record between its ends, of every member, with operators' names and reasons.
Hand over the digest that is printed by another way than the file.`,
		Example: `  mwrpctl audit export --date 2016-07-25 --out day.span
  mwrpctl audit export --since 2016-07-01 --until 2016-08-01 --out july.span
  mwrpctl audit export --from 1200 --to 1950 > incident.span`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	f.state = a.addStateFlag(cmd)
	f.addFlags(cmd)
	cmd.Flags().StringVar(&f.date, "date", "", "only the records of this `date`, as 2016-07-25")
	cmd.Flags().Uint64Var(&f.from, "from", 0, "start at this record `number`")
	cmd.Flags().Uint64Var(&f.to, "to", 0, "end at this record `number`")
	cmd.Flags().StringVar(&f.out, "out", "-", outHelp)
	return cmd
}

func (f *spanExportFlags) check(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	switch {
	case given("date") && (given("since") || given("until")):
		return cli.Usagef("--date cannot be combined with --since or --until")
	case (given("from") || given("to")) && (given("date") || given("since") || given("until")):
		return cli.Usagef("choose the span by record numbers or by time, and not by both")
	case given("from") && f.from == 0, given("to") && f.to == 0:
		return cli.Usagef("records are numbered from 1")
	case f.to != 0 && f.to < f.from:
		return cli.Usagef("--to must not be less than --from")
	case given("date"):
		date, err := parseDate(f.date)
		f.since, f.until = date.String(), (date + 1).String()
		return err
	}
	return nil
}

func (f *spanExportFlags) run(cmd *cobra.Command) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	dir, err := f.state.open(cmd)
	if err != nil {
		return err
	}
	h, err := f.header(dir)
	if err != nil {
		return err
	}
	if err := checkOutside(dir, f.out); err != nil {
		return err
	}
	var span *audit.Span
	err = writeFile(cmd, f.out, func(w io.Writer) (err error) {
		span, err = audit.WriteSpan(w, dir.Audit(), h)
		return err
	})
	if errors.As(err, new(*audit.ChainError)) {
		return fmt.Errorf("%w\nsuch a span would not verify: a restart of mwrpd mends the log, or puts the loss on record", err)
	} else if err != nil {
		return err
	}
	warnOfHoles(cmd, span.Gaps)
	cli.Printf(cmd.ErrOrStderr(), "wrote audit records %d to %d; the span's digest is %s", span.From, span.To, span.Digest)
	return nil
}

// header finds the span's first and last records.
func (f *spanExportFlags) header(dir store.Dir) (h audit.SpanHeader, err error) {
	id, err := dir.ID()
	if err != nil {
		return h, err
	}
	last, err := audit.Last(dir.Audit())
	if err != nil {
		return h, err
	}
	h = audit.SpanHeader{StateID: hex.EncodeToString(id[:]), From: max(f.from, 1), To: cmp.Or(f.to, last)}
	if beyond := max(h.From, h.To); beyond > last {
		return h, fmt.Errorf("there is no audit record %d: the log ends at record %d", beyond, last)
	}
	if f.since == "" && f.until == "" {
		return h, nil
	}
	for _, text := range []*string{&f.since, &f.until} {
		if _, err := time.Parse(time.DateOnly, *text); err == nil {
			*text += " 00:00"
		}
	}
	h.Since, h.Until, err = f.parse(f.state, dir)
	if err == nil {
		h.From, h.To, err = recordsBetween(dir, h.Since, h.Until)
	}
	return h, err
}

// recordsBetween returns the first and the last record of a time. A hole beside either is taken in, since it may have held more.
func recordsBetween(dir store.Dir, since, until time.Time) (first, last uint64, err error) {
	holes, err := listRecords(dir, index.Query{Filter: audit.Filter{Since: since, Until: until}}, func(r *record.Record) error {
		first, last = cmp.Or(first, r.Seq), r.Seq
		return nil
	})
	if err == nil && first == 0 {
		err = errors.New("the audit log has no records of that time")
	}
	for _, h := range holes {
		if h.To != 0 && h.To+1 == first {
			first = h.From
		}
		if h.From == last+1 {
			last = max(last, h.To)
		}
	}
	return first, last, err
}
