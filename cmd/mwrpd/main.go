// Mwrpd is the risk protection daemon: it counts what matching engines send through
// shared memory, and blocks the business units that exceed their limits.
package main

import (
	"context"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/daemon"
	"github.com/mwrp/mwrp/internal/input/config"
)

type flags struct {
	daemon.Options
	config, clock string
	scratch       bool
}

func main() { cli.Main(rootCommand()) }

func rootCommand() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use:   "mwrpd --run-dir DIR --state-dir DIR",
		Short: "Enforce Market Wide Risk Protection for the matching engines on this host",
		Long: `mwrpd counts each business unit's orders and executed contracts, as the engines
send them through shared memory, and blocks a unit that exceeds a limit until
Market Operations enables it. It runs until SIGTERM or SIGINT.

At a restart it applies only what has changed in its files since its last start.
Where a file and an operator have both changed a limit, the newer change wins, and
the log has a warning. A row is as new as its file, or as its effective time if that
has passed. Under --clock events an operator's change bears the events' time, so the
file usually wins. A limit above a new [highest] is lowered to it, and one that is no
longer allowed at all is dropped.

The run directory is refused if another user owns it, owns a file in it, or could
replace it. The groups under [access] need a file system with POSIX access lists,
which tmpfs has, and the daemon's user must be in operator_group.

A child process, mwrpd save-evidence, gathers the evidence for each trigger and
indexes the audit log. It keeps off the core of --cpu, unless it is allowed no other.`,
		Example: `  mwrpd --run-dir /dev/shm/mwrp --state-dir state --units units.csv --limits limits.csv
  mwrpd --run-dir /run/mwrp --state-dir /var/lib/mwrp --config exchange.toml --cpu 3`,
		Args: cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	set := cmd.Flags()
	set.StringVar(&f.RunDir, "run-dir", "", "`directory` on tmpfs for the shared memory and the control socket")
	set.StringVar(&f.StateDir, "state-dir", "", "`directory` on disk for what outlives a reboot")
	set.StringVar(&f.config, "config", "", "the exchange.toml `file`")
	set.StringVar(&f.Units, "units", "", "the units table's `file`")
	set.StringVar(&f.Limits, "limits", "", "the limits table's `file`")
	set.IntVar(&f.CPU, "cpu", -1, "busy-poll on this `core`; without one, sleep when idle")
	set.Lookup("cpu").DefValue = "0" // so that --help shows no default
	set.StringVar(&f.clock, "clock", "host", "the `source` of the time: host, or events for recorded flow")
	set.BoolVar(&f.scratch, "scratch", false, "serve one private replay: no journal, no groups, no rules on who enables")
	_ = set.MarkHidden("scratch")
	cmd.AddCommand(evidenceCommand())
	return cmd
}

// evidenceCommand is what the daemon's child runs.
func evidenceCommand() *cobra.Command {
	var stateDir string
	var group int
	cmd := &cobra.Command{
		Use:    daemon.EvidenceCommand,
		Short:  "Save the evidence of triggers, for the mwrpd that started this",
		Hidden: true,
		Args:   cli.Args(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if stateDir == "" {
				return cli.Usagef("--state-dir is required")
			}
			// These may be sent to a whole group of processes. The daemon ends its child
			// when it has stopped, and would take an earlier end for a failure.
			signal.Ignore(syscall.SIGTERM, os.Interrupt)
			return daemon.ServeEvidence(stateDir, group, cmd.InOrStdin(), cmd.OutOrStdout())
		},
	}
	cmd.Flags().StringVar(&stateDir, "state-dir", "", "the daemon's state `directory`")
	cmd.Flags().IntVar(&group, "group", -1, "the `id` of the group that may read the files")
	return cmd
}

func (f *flags) run(cmd *cobra.Command) (err error) {
	switch {
	case f.RunDir == "" || f.StateDir == "":
		return cli.Usagef("--run-dir and --state-dir are required")
	case f.clock != "host" && f.clock != "events":
		return cli.Usagef("--clock %q: expected host or events", f.clock)
	case f.CPU < 0 && cmd.Flags().Changed("cpu"):
		return cli.Usagef("--cpu %d: expected the number of a core", f.CPU)
	}
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	defer stop()
	f.EventClock, f.Log = f.clock == "events", slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
	f.Config, err = config.Load(f.config)
	if err != nil {
		return err
	}
	if f.scratch {
		f.Config.Journal.Enabled, f.Config.Access = false, config.Access{}
	}
	f.Ready = notifier(systemd.SdNotifyReady)
	if interval, _ := systemd.SdWatchdogEnabled(false); interval > 0 {
		f.Alive = notifier(systemd.SdNotifyWatchdog)
	}

	// The hot thread keeps one processor for itself, also under taskset. Setting the
	// number stops the runtime from changing it, which would stop the world.
	runtime.GOMAXPROCS(max(runtime.GOMAXPROCS(0), 3))
	f.OwnProcess = true
	// A socket has the umask's permissions for an instant, before it gets its own.
	syscall.Umask(syscall.Umask(0o077) | 0o022)
	return daemon.Run(ctx, f.Options)
}
