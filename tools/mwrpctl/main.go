// Mwrpctl is Market Operations' command: it shows and changes what a daemon
// protects, and runs recorded flow through the rule.
package main

import (
	"cmp"
	"os"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
)

func main() { cli.Main(newRoot()) }

// app holds the flags that every command shares.
type app struct{ runDir string }

// The sections of the help.
const (
	groupWatch   = "watch"
	groupOperate = "operate"
	groupOffline = "offline"
)

// The help of flags that mean the same in several commands. The manual gives each text one row.
const (
	memberHelp = "only what concerns the member with this `name`"
	outHelp    = "write to this `file`, or - for standard output"
	warnHelp   = "warn above this `percentage` of the limit"
	timeHelp   = "this `time`: 15:30, a date and time, or a duration such as 30m"
)

func newRoot() *cobra.Command {
	a := &app{}
	root := &cobra.Command{
		Use:   "mwrpctl",
		Short: "Operate Market Wide Risk Protection, and try it on recorded flow",
		Example: `  mwrpctl status
  mwrpctl enable BD1 --reason "member has fixed its router"
  mwrpctl replay --units units.csv --limits limits.csv events.csv`,
	}
	root.PersistentFlags().StringVar(&a.runDir, "run-dir", cmp.Or(os.Getenv("MWRP_RUN_DIR"), "/run/mwrp"),
		"the daemon's run `directory`; or set $MWRP_RUN_DIR")
	_ = root.MarkPersistentFlagDirname("run-dir")

	section := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = id
			root.AddCommand(cmd)
		}
	}
	audit := a.auditCommand()
	audit.AddCommand(a.auditExportCommand())
	section(groupWatch, "See what a daemon does and did:",
		a.statusCommand(), a.triggersCommand(), a.explainCommand(), a.watchCommand(), audit, a.verifyCommand(), a.journalCommand(),
		a.reportCommand(), a.backupCommand(),
	)
	section(groupOperate, "Change what it does:",
		a.enableCommand(), a.killCommand(), a.setLimitCommand(), a.withdrawCommand(), a.pauseCommand(), a.resumeCommand(), a.resetCommand(),
		a.settingsCommand(), a.retireCommand(), a.promoteCommand(),
	)
	section(groupOffline, "Without a daemon:",
		replayCommand(), suggestCommand(), a.doctorCommand(), a.restoreCommand(),
	)
	return root
}
