package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/store"
)

func (a *app) settingsCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "settings", Short: "Check, compare, apply and export units, groups and limits"}
	cmd.AddCommand(checkCommand(), a.diffCommand(), a.applyCommand(), a.exportCommand())
	return cmd
}

func checkCommand() *cobra.Command {
	var f files
	cmd := &cobra.Command{
		Use:     "check",
		Short:   "Check the files for errors, without a daemon",
		Example: "  mwrpctl settings check --config exchange.toml --units units.xlsx --limits limits.xlsx",
		Args:    cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.needOne(); err != nil {
				return err
			}
			cfg, s, err := f.load(cmd)
			if err != nil {
				return err
			}
			local, err := replay.NewLocal(cfg, s, cli.Warner(cmd))
			if err != nil {
				return err
			}
			for _, warning := range settings.Warnings(s, nil) {
				cli.Warner(cmd)(warning)
			}
			return printChecked(cmd.OutOrStdout(), cli.Plural(local.Units(), "unit")+", "+cli.Plural(local.Programs(), "program"), s)
		},
	}
	f.addFlags(cmd)
	return cmd
}

// printChecked counts the limits of valid settings, and says of each row with a time what a start would now make of it.
func printChecked(w io.Writer, programs string, s *rule.Settings) error {
	now := time.Now().UnixNano()
	inForce, planned := rule.AsOf(s.Limits, now)
	limits := cli.Plural(len(inForce), "limit")
	if len(planned) > 0 {
		limits += ", " + cli.Plural(len(planned), "planned limit")
	}
	cli.Printf(w, "valid: %s, %s", programs, limits)

	dated := slices.DeleteFunc(slices.Clone(s.Limits), func(row rule.LimitRow) bool { return row.From == 0 })
	slices.SortFunc(dated, func(a, b rule.LimitRow) int {
		return cmp.Or(cmp.Compare(a.Target, b.Target), cmp.Compare(a.Count, b.Count), cmp.Compare(a.From, b.From))
	})
	t := cli.NewTable("TARGET", "COUNT", "LIMIT", "EFFECTIVE", "NOTE")
	for i, row := range dated {
		note, next := "planned", dated[min(i+1, len(dated)-1)]
		if next.Target == row.Target && next.Count == row.Count && next.From > row.From && next.From <= now {
			note = "has passed, and a later row replaces it"
		} else if row.From <= now {
			note = "has passed, so it applies at once"
		}
		t.Row(row.Target, row.Count, settings.Describe(row.Limit), settings.Moment(&s.Policy, row.From).Format(settings.PlanTime), note)
	}
	return printTables(w, t)
}

const changeHelp = `

What is not given stays as it is. A table that is given replaces the whole of
the one in force or, with --member, that member's rows, planned limits included.
Of exchange.toml only the rule's policy changes; the other keys take effect when
the daemon restarts. A key that it leaves out returns to its default.

A file that looks like only a part of the settings is applied only with
--replace-all. A table is taken for a part, unless --member is given, if:

  - it has no rows, and would take some away;
  - it has one member's rows, and would take away those of two or more other
    members, or three or more rows of one;
  - it would take away the rows of ten or more members, and names fewer members
    than it leaves out.

An exchange.toml is taken for a part if it would reset a key that it leaves out,
and it gives only one key, or only two that are both changes. So is one that would
reset three or more keys, and gives fewer than it resets. A default's table, such
as [defaults.orders-simple], counts as one key. Any other file is applied, whatever
it takes away.

UNDOES marks a change that would undo an operator's set-limit or plan. A limit that
an operator took away, or a plan that one withdrew, leaves no trace, so a table that
brings it back shows it as new. WAITS marks a change that takes effect only when a
temporary limit ends.

With --json it prints base, members, changes, temporary_limits and applied. It adds
partial, with the reason, for a file that looks like a part, and seq for the audit
record of a change that was applied.`

// changeFlags are the flags of diff and apply.
type changeFlags struct {
	files
	member string
}

func (f *changeFlags) add(a *app, cmd *cobra.Command) {
	f.addFlags(cmd)
	cmd.Flags().StringVar(&f.member, "member", "", "replace only the rows of the member with this `name`")
	_ = cmd.RegisterFlagCompletionFunc("member", a.completeNames(memberNames))
}

// A difference is what diff and apply print.
type difference struct {
	settings.Difference
	Applied bool   `json:"applied"`
	Seq     uint64 `json:"seq,omitempty"`
}

// baseDigits is how much of a digest is shown to people, and the least that --base takes.
const baseDigits = 12

func (f *changeFlags) compare(a *app, cmd *cobra.Command) (*difference, error) {
	if err := cmp.Or(f.needOne(), f.checkPipes()); err != nil {
		return nil, err
	}
	st, inForce, err := a.inForce()
	if err != nil {
		return nil, err
	}
	warn := cli.Warner(cmd)
	next, err := settings.Next(inForce, settings.Files{Config: f.config, Units: f.units, Limits: f.limits, Member: f.member}, warn)
	if err != nil {
		return nil, err
	}
	for _, warning := range settings.Warnings(&next.Settings, slices.Collect(maps.Keys(st.Units))) {
		warn(warning)
	}
	return &difference{Difference: next.Compare(store.Digest(inForce), st.Daemon.Now, st.Temporaries())}, nil
}

// advice says why a file is taken for a part, and what to do about it.
func (d *difference) advice() string {
	instead := "Give the whole file"
	if d.SheetOf != "" {
		instead = fmt.Sprintf("Add --member %q to leave the others alone", d.SheetOf)
	}
	return fmt.Sprintf("%s. %s, or apply it with --replace-all if this is meant", d.Partial, instead)
}

// printAffected leads a difference with whom it touches.
func (d *difference) printAffected(w io.Writer) error {
	t := cli.NewTable("AFFECTED", "CHANGES", "NOTE")
	if n := len(slices.DeleteFunc(slices.Clone(d.Changes), func(c settings.Change) bool { return c.Kind != settings.Policy })); n > 0 {
		t.Row("the whole exchange", n, "")
	}
	for _, m := range d.Members {
		t.Row(m.Member, m.Changes, map[bool]string{true: "LEFT OUT of a table, so it loses its rows"}[m.LeftOut])
	}
	err := t.Write(w)
	fmt.Fprintln(w)
	return err
}

func (d *difference) printTemporary(w io.Writer) {
	for _, fate := range d.Temporary {
		cli.Printf(w, "%s", fate.Text)
	}
}

func (d *difference) print(w io.Writer, asJSON bool, ending string) error {
	if asJSON {
		return cli.JSON(w, d)
	}
	if len(d.Changes) == 0 {
		_, err := fmt.Fprintln(w, "no changes")
		d.printTemporary(w)
		return err
	}
	if err := d.printAffected(w); err != nil {
		return err
	}
	t := cli.NewTable("KIND", "NAME", "COUNT", "WAS", "NOW", "NOTE")
	for _, c := range d.Changes {
		var notes []string
		if c.Kind == settings.Limit && !c.Effective.IsZero() {
			notes = append(notes, "applies at once, because "+c.Effective.Format(settings.PlanTime)+" has passed")
		}
		if !c.Undoes.IsZero() {
			notes = append(notes, "UNDOES an operator's set-limit of "+c.Undoes.Format(timeInZone))
		}
		if !c.Waits.IsZero() {
			notes = append(notes, "WAITS for a temporary limit to end at "+c.Waits.Format(timeInZone))
		}
		t.Row(c.Kind, c.Name, c.Count, c.Was, c.Now, strings.Join(notes, "; "))
	}
	err := t.Write(w)
	fmt.Fprintln(w)
	d.printTemporary(w)
	fmt.Fprintf(w, "%s%s\n", cli.Plural(len(d.Changes), "change"), ending)
	return err
}

func (a *app) diffCommand() *cobra.Command {
	var f changeFlags
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "diff",
		Short:   "Show what applying the files would change",
		Long:    "Show what applying the files would change in the running daemon." + changeHelp,
		Example: "  mwrpctl settings diff --units units.csv --limits limits.csv\n  mwrpctl settings diff --member Acme --limits acme.xlsx",
		Args:    cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			d, err := f.compare(a, cmd)
			if err != nil {
				return err
			}
			if d.Partial != "" {
				cli.Warner(cmd)(d.advice())
			}
			return d.print(cmd.OutOrStdout(), asJSON, "; to apply only if nothing else has changed since, add --base "+d.Base[:baseDigits])
		},
	}
	f.add(a, cmd)
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func (a *app) applyCommand() *cobra.Command {
	var f changeFlags
	var base string
	var replaceAll bool
	cmd := &cobra.Command{
		Use:     "apply",
		Short:   "Change the running daemon's settings, all or nothing",
		Long:    "Change the running daemon's settings, all or nothing, and show what changed." + changeHelp,
		Example: `  mwrpctl settings apply --member Acme --limits acme.xlsx --reason "Acme's form of 25 July"`,
		Args:    cli.Args(),
	}
	o := a.newOperation(cmd)
	f.add(a, cmd)
	cmd.Flags().StringVar(&base, "base", "", "refuse if the settings or temporary limits have changed since diff printed this `digest`")
	cmd.Flags().BoolVar(&replaceAll, "replace-all", false, "apply a file that looks incomplete, and reset what it leaves out")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if cmd.Flags().Changed("base") && len(base) < baseDigits {
			return cli.Usagef("--base %q is too short: expected the %d digits that diff prints", base, baseDigits)
		}
		d, err := f.compare(a, cmd)
		if err != nil {
			return err
		}
		if !strings.HasPrefix(d.Base, base) {
			return fmt.Errorf("the settings have changed since the diff with base %s, or a temporary limit has: run settings diff again", base)
		}
		if d.Partial != "" && !replaceAll {
			return fmt.Errorf("nothing is changed, because %s", d.advice())
		}
		req := control.Request{Command: rule.Command{Op: rule.OpSettings}, Settings: d.Next, Base: d.Replaces}
		o.dryRun = o.dryRun || len(d.Changes) == 0 // nothing to audit, but a daemon must be serving
		resp, err := o.call(cmd, req)
		if err != nil {
			return err
		}
		if o.dryRun {
			return d.print(cmd.OutOrStdout(), o.json, " would be applied")
		}
		d.Applied, d.Seq = true, resp.Seq
		return d.print(cmd.OutOrStdout(), o.json, " applied")
	}
	return cmd
}
