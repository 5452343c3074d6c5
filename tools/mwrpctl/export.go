package main

import (
	"cmp"
	"errors"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/input/tables"
	"github.com/mwrp/mwrp/internal/store/history"
)

type exportFlags struct {
	units, limits, member, at string
	grid                      bool
	state                     *stateFlag
}

func (a *app) exportCommand() *cobra.Command {
	var f exportFlags
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write the settings in force as tables for apply",
		Long: `Write the units and the permanent limits in force, as CSV or, for a name that
ends in .xlsx, as a workbook. The column source says whether a limit is the
default, from a table, or an operator's. Planned limits have their time in the
column effective. With no file named, the limits go to standard output.

With --grid the limits are written as the circular's grid, a form for a member
to fill in. It has no place for warning levels, plans, caps, curtailments, trades
or notional. Those are listed under each grid, and apply leaves them as they are.`,
		Example: `  mwrpctl settings export --units-out units.csv --limits-out limits.csv
  mwrpctl settings export --member Acme --limits-out acme.xlsx
  mwrpctl settings export --member Acme --grid --limits-out form.xlsx
  mwrpctl settings export --at "2016-07-25 09:30"`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(a, cmd) },
	}
	cmd.Flags().StringVar(&f.units, "units-out", "", "write the units to this `file`, or - for standard output")
	cmd.Flags().StringVar(&f.limits, "limits-out", "", "write the limits to this `file`, or - for standard output")
	cmd.Flags().StringVar(&f.member, "member", "", memberHelp)
	cmd.Flags().StringVar(&f.at, "at", "", "write what was in force at this `time`: 09:30, a date and time, or -2h")
	cmd.Flags().BoolVar(&f.grid, "grid", false, "write the limits as the circular's grid")
	f.state = a.addStateFlag(cmd)
	_ = cmd.RegisterFlagCompletionFunc("member", a.completeNames(memberNames))
	return cmd
}

func (f *exportFlags) run(a *app, cmd *cobra.Command) error {
	if f.units == "" {
		f.limits = cmp.Or(f.limits, "-")
	}
	if f.grid && f.limits == "" {
		return cli.Usagef("--grid is a form of the limits: add --limits-out")
	}
	if filepath.Clean(f.units) == filepath.Clean(f.limits) {
		return cli.Usagef("the units and the limits are two tables, and need a file each")
	}
	s, err := f.settings(a, cmd)
	if err != nil {
		return err
	}
	units, limits, err := settings.Export(s, f.member)
	if err == nil && f.units != "" {
		err = writeFile(cmd, f.units, func(w io.Writer) error { return tables.WriteUnits(w, formatOf(f.units), units) })
	}
	if err == nil && f.grid {
		return f.writeGrids(cmd, settings.Grids(&s.Policy, units, limits))
	}
	if err == nil && f.limits != "" {
		err = writeFile(cmd, f.limits, func(w io.Writer) error { return tables.WriteLimits(w, formatOf(f.limits), limits) })
	}
	return err
}

func (f *exportFlags) writeGrids(cmd *cobra.Command, grids []tables.Grid) error {
	if len(grids) == 0 {
		return errors.New("there is no group or lone unit to write a grid for")
	}
	if err := writeFile(cmd, f.limits, func(w io.Writer) error { return tables.WriteGrids(w, formatOf(f.limits), grids) }); err != nil {
		return err
	}
	omitted := 0
	for _, g := range grids {
		omitted += len(g.Omitted)
	}
	if omitted > 0 {
		cli.Warner(cmd)("the grid has no place for " + cli.Plural(omitted, "setting") + ", which its notes list: settings apply keeps them, but a daemon or a replay that has only this file does not")
	}
	return nil
}

func (f *exportFlags) settings(a *app, cmd *cobra.Command) (*rule.Settings, error) {
	if f.at == "" && f.state.path == "" {
		_, s, err := a.inForce()
		return s, err
	}
	dir, err := f.state.open(cmd)
	if err != nil {
		return nil, err
	}
	at, err := f.state.parseTime(dir, "--at", cmp.Or(f.at, "0s"))
	if err != nil {
		return nil, err
	}
	s, holes, err := history.SettingsAt(dir, at)
	warnOfHoles(cmd, holes)
	return s, err
}
