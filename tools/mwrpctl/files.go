package main

import (
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// files names the files that hold an exchange's settings.
type files struct{ config, units, limits string }

func (f *files) addFlags(cmd *cobra.Command) {
	f.addUnitFlags(cmd)
	cmd.Flags().StringVar(&f.limits, "limits", "", "the limits `file`: CSV, TSV, xlsx, or - for standard input")
}

// addUnitFlags adds every flag but --limits.
func (f *files) addUnitFlags(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.config, "config", "", "the exchange.toml `file`")
	cmd.Flags().StringVar(&f.units, "units", "", "the units `file`: CSV, TSV, xlsx, or - for standard input")
}

func (f *files) needOne() error {
	if *f == (files{}) {
		return cli.Usagef("at least one of --config, --units and --limits is required")
	}
	return nil
}

// checkPipes refuses to read standard input twice. others are the command's other inputs.
func (f *files) checkPipes(others ...string) error {
	paths := append([]string{f.units, f.limits}, others...)
	if i := slices.Index(paths, "-"); i >= 0 && slices.Contains(paths[i+1:], "-") {
		return cli.Usagef("only one file can come from standard input")
	}
	return nil
}

// load reads the files. others are the command's other inputs.
func (f *files) load(cmd *cobra.Command, others ...string) (*config.Config, *rule.Settings, error) {
	if err := f.checkPipes(others...); err != nil {
		return nil, nil, err
	}
	cfg, err := config.Load(f.config)
	if err != nil {
		return nil, nil, err
	}
	settings, err := tables.Load(cfg.Policy, f.units, f.limits, cli.Warner(cmd))
	return &cfg, &settings, err
}

// anyPeriod is the policy for reading a limit whose bounds are checked elsewhere.
func anyPeriod() rule.Policy {
	return rule.Policy{MinPeriod: rule.Millisecond, MaxPeriod: math.MaxUint32}
}
