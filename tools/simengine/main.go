// Simengine stands in for a matching engine: it plays recorded flow to a
// daemon, or runs a small market of its own.
package main

import (
	"cmp"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/cli"
)

func main() { cli.Main(newRoot()) }

// attachFlags holds the flags that say how to attach to the daemon.
type attachFlags struct{ runDir, name string }

func newRoot() *cobra.Command {
	s := &attachFlags{}
	root := &cobra.Command{Use: "simengine", Short: "Stand in for a matching engine that mwrpd protects"}
	root.PersistentFlags().StringVar(&s.runDir, "run-dir", cmp.Or(os.Getenv("MWRP_RUN_DIR"), "/run/mwrp"),
		"the daemon's run `directory`; $MWRP_RUN_DIR sets the default")
	_ = root.MarkPersistentFlagDirname("run-dir")
	root.PersistentFlags().StringVar(&s.name, "engine", "engine", "this engine's `name`; engines that run together need one each")
	root.AddCommand(s.playCommand(), s.runCommand())
	return root
}

const maxWaitUsage = "the longest wait for the daemon; 0 for the exchange's max_wait"

func (s *attachFlags) open(maxWait time.Duration) (*engine.Gate, error) {
	if maxWait < 0 {
		return nil, cli.Usagef("--max-wait %v is negative", maxWait)
	}
	return engine.Open(s.runDir, engine.Options{Name: s.name, MaxWait: maxWait})
}
