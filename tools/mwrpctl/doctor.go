package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/cli/doctor"
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/input/config"
)

func (a *app) doctorCommand() *cobra.Command {
	var cpu int
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check that this host is tuned for low latency",
		Long: `Check the cores, the memory, the run directory and the clock of this host, and
print a remedy under each check that fails. It changes nothing. Run it as the
daemon's user. The exit status is 1 if any check fails.

It checks only Linux, and takes the shared memory to be of the default capacity,
with one engine.`,
		Example: `  mwrpctl doctor
  mwrpctl doctor --cpu 3 --run-dir /run/mwrp`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) (err error) {
			if cpu < -1 {
				return cli.Usagef("--cpu %d is not a core", cpu)
			}
			found := doctor.Inspect(doctor.Options{CPU: cpu, RunDir: a.runDir, RegionBytes: defaultRegionBytes(), Daemon: runningDaemon(a.runDir)})
			if asJSON {
				err = cli.JSON(cmd.OutOrStdout(), found)
			} else {
				_, err = fmt.Fprint(cmd.OutOrStdout(), found)
			}
			if err == nil && !found.OK() {
				err = errors.New("this host is not tuned: cpuset, clock-sync and clock-wait bear on the protection itself, and the other checks only on its latency")
			}
			return err
		},
	}
	cmd.Flags().IntVar(&cpu, "cpu", -1, "the daemon's `core`; -1 checks the isolated ones, or all if none is")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

// runningDaemon returns nil if there is none, or this user may not look.
func runningDaemon(runDir string) *doctor.Daemon {
	r, err := status.Open(runDir)
	if err != nil {
		return nil
	}
	defer r.Close()
	d := r.Summary().Daemon
	if d.Health == status.Dead {
		return nil
	}
	return &doctor.Daemon{Locked: d.Memory.Locked, Why: d.Memory.WhyNotLocked, Fix: d.Memory.Fix}
}

// defaultRegionBytes returns the size of the table, the arena, the leases and one seat at the default capacity.
func defaultRegionBytes() int64 {
	sizes := arena.SizesFor(config.Default().Capacity)
	shape, table := sizes.Shape(0)
	return int64(table+sizes.Bytes()+shape.LeasesSize()) + int64(shape.SeatSize)
}
