package main

import (
	"cmp"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/daily"
)

var reportFormats = []string{"html", "xlsx", "json"}

type reportFlags struct {
	date, member, out, format string
	json                      bool
	state                     *stateFlag
}

func (a *app) reportCommand() *cobra.Command {
	var f reportFlags
	cmd := &cobra.Command{
		Use:   "report",
		Short: "Write a day's limits, peaks, triggers, blocks and rejections",
		Long: `Write the report of one day: the limits in force and their changes, each count's
peak, the triggers and warnings, how long each block lasted, and the orders that
were rejected, by reason. What the records cannot tell is said, and never shown as
zero. With --member it has only what that member may see, and can be sent to it.
It is an HTML page, unless a flag or the name of --out asks for xlsx or JSON. The
page ends each table at 2,000 rows, while the other two formats have every row.

An order is rejected for one of these reasons: limit or kill, if that had blocked
its unit; unavailable, if the daemon did not answer in time; price, for price
protection; or other. A cross is an order for each side. Under mwrpd --clock events
a rejected order does not move the clock, so it may be dated by the last event that
was accepted, even if it was sent on a later date.

A clearing firm's report has its groups' limits and triggers, but not their counts
or its clients' units. A program that changed member during the day has its peaks
in neither member's report.

A script should check how much the JSON knows. records_lost means that any list may
lack rows, and through says how far into the day the report goes. rejections.known
and each count's peak_known are all, some or none. In a member's report peak_known
may also be shared, for a count that holds other members' flow.`,
		Example: `  mwrpctl report --date 2016-07-25 --out day.html
  mwrpctl report --date 2016-07-25 --member Acme --out acme.xlsx
  mwrpctl report --date 2016-07-25 --state-dir /backup/mwrp --json`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	cmd.Flags().StringVar(&f.date, "date", "", "the exchange's `date`, as 2016-07-25 (default today)")
	cmd.Flags().StringVar(&f.member, "member", "", memberHelp)
	cmd.Flags().StringVar(&f.out, "out", "-", outHelp)
	cmd.Flags().StringVar(&f.format, "format", "", "the `format`: html, xlsx or json")
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON")
	f.state = a.addStateFlag(cmd)
	_ = cmd.RegisterFlagCompletionFunc("member", a.completeNames(memberNames))
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(reportFormats, cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// chooseFormat sets the format from the flags and the file's name, which must agree.
func (f *reportFlags) chooseFormat() error {
	f.format = strings.ToLower(f.format)
	named := strings.ToLower(strings.TrimPrefix(filepath.Ext(f.out), "."))
	if named == "htm" {
		named = "html"
	}
	switch {
	case f.format != "" && !slices.Contains(reportFormats, f.format):
		return cli.Usagef("unknown format %q: expected html, xlsx or json", f.format)
	case f.json && f.format != "" && f.format != "json":
		return cli.Usagef("--json cannot be combined with --format %s", f.format)
	case f.json:
		f.format = "json"
	}
	switch known := slices.Contains(reportFormats, named); {
	case known && f.format != "" && f.format != named:
		return cli.Usagef("%s is not a name for a file of %s", f.out, f.format)
	case !known && named != "" && f.format == "":
		return cli.Usagef("cannot tell the format from the name %s: end it in .html, .xlsx or .json, or give --format", f.out)
	}
	f.format = cmp.Or(f.format, named, "html")
	return nil
}

func (f *reportFlags) run(cmd *cobra.Command) (err error) {
	q := daily.Request{Member: strings.TrimSpace(f.member)}
	if q.Member == "" && cmd.Flags().Changed("member") {
		return cli.Usagef("--member needs a name: without one, the report would show every member")
	}
	if cmd.Flags().Changed("date") {
		q.Date, err = parseDate(f.date)
	}
	if err := cmp.Or(err, f.chooseFormat()); err != nil {
		return err
	}
	dir, err := f.state.open(cmd)
	if err != nil {
		return err
	}
	if err := checkOutside(dir, f.out); err != nil {
		return err
	}
	if !f.state.synced.IsZero() {
		q.Synced = f.state.now
	}
	if f.date == "" {
		now, err := f.state.parseTime(dir, "--date", "0s")
		if err != nil {
			return err
		}
		q.Date = rule.DateOf(now)
	}
	report, err := daily.Make(dir, q)
	if err != nil {
		return err
	}
	return writeFile(cmd, f.out, func(w io.Writer) error {
		switch f.format {
		case "json":
			return cli.JSON(w, report)
		case "xlsx":
			return report.WriteXLSX(w)
		}
		return report.WriteHTML(w)
	})
}
