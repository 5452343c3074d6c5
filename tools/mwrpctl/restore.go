package main

import (
	"io"
	"os"
	"os/user"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/backup"
)

func (a *app) restoreCommand() *cobra.Command {
	var stateDir string
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "restore BACKUP --state-dir DIR",
		Short: "Restore a backup, and say which blocks may be missing",
		Long: `Replace what is in the state directory by a backup, all or nothing. Run it as the
daemon's user, with the daemon stopped, and do not remove the run directory first.

Whatever the run directory and the old files know of the time since the backup is
kept, every block among it. The rest is recorded as a gap in the audit log, and no
record's number or trigger's ID is given twice. The old files are moved to a folder
in the state directory.

With --json it prints:

    complete                   true if no block can be missing
    known_until, known_record  the time and the record up to which all is known
    blocks                     the blocks that are in force
    unsure                     the units that are open, but may have been blocked since
    gaps                       the gaps that it recorded
    next_record, next_trigger  the numbers that will be given next
    replaced                   the folder that has the old files`,
		Example: `  sudo -u mwrp mwrpctl restore /backup/mwrp-2016-07-25 --state-dir /var/lib/mwrp`,
		Args:    cli.Args("BACKUP"),
	}
	cmd.Flags().StringVar(&stateDir, "state-dir", "", "mwrpd's state `directory`, to restore into (required)")
	_ = cmd.MarkFlagDirname("state-dir")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if stateDir == "" {
			return cli.Usagef("--state-dir is required: it is the directory whose files are replaced")
		}
		m, err := backup.Read(args[0])
		if err != nil {
			return err
		}
		var done *store.Restored
		err = daemon.WithRemains(a.runDir, func(memory *store.Memory) (err error) {
			done, err = m.Restore(args[0], store.Dir(stateDir), memory, restorer())
			return err
		})
		if err != nil {
			return err
		}
		for _, warning := range done.Warnings {
			cli.Warner(cmd)(warning)
		}
		if asJSON {
			return cli.JSON(cmd.OutOrStdout(), done)
		}
		cli.Printf(cmd.OutOrStdout(), "restored %s from the backup of %s, which ends with audit record %s",
			stateDir, m.Taken.In(done.KnownAt.Location()).Format(time.DateTime), cli.Number(m.Records))
		return printRestored(cmd.OutOrStdout(), done, a.runDir)
	}
	return cmd
}

func restorer() record.Actor {
	by := record.Actor{User: strconv.Itoa(os.Getuid()), UID: uint32(os.Getuid()), PID: int32(os.Getpid()), Reason: "it was blocked when a backup was restored"}
	if u, err := user.LookupId(by.User); err == nil {
		by.User = u.Username
	}
	return by
}

func printRestored(w io.Writer, r *store.Restored, runDir string) error {
	if r.Complete {
		cli.Printf(w, "%s had the latest state, up to audit record %s, so no block, limit or count is lost", runDir, cli.Number(r.Known))
	} else {
		cli.Printf(w, "UNKNOWN: any block, enable or limit after %s (audit record %s), since %s does not have the latest state",
			r.KnownAt.Format(time.DateTime), cli.Number(r.Known), runDir)
	}
	if len(r.Unsure) > 0 {
		const most = 20
		names := strings.Join(r.Unsure[:min(len(r.Unsure), most)], ", ")
		if len(r.Unsure) > most {
			names += " and every other unit that is not listed below"
		}
		cli.Printf(w, "these are open, and may have been blocked since then: %s", names)
		cli.Printf(w, "repeat each such block with mwrpctl kill, before any engine starts")
	}
	for _, gap := range r.Gaps {
		cli.Printf(w, "%v", gap)
	}
	cli.Printf(w, "the next audit record is %d, and the next trigger %d", r.NextRecord, r.NextTrigger)
	if r.Replaced != "" {
		cli.Printf(w, "the old files are in %s", r.Replaced)
	}
	t := cli.NewTable("BLOCKED", "ACTION", ">TRIGGER", "COUNT")
	for _, b := range r.Blocks {
		t.Row(b.Unit, b.Action, b.Trigger, b.Count)
	}
	return printTables(w, t)
}
