// Demo runs mwrpd and simengine as two processes, and tells what happens when a
// member runs away. Every number that it prints is read from the run.
package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/mwrp/mwrp/internal/cli"
)

// patience bounds the whole story, which needs about five seconds.
const patience = 25 * time.Second

func main() {
	var bin string
	root := &cobra.Command{
		Use:   "demo",
		Short: "Show a runaway member being stopped, and enabled again",
		Args:  cli.Args(),
		RunE:  func(cmd *cobra.Command, _ []string) error { return demo(cmd, bin) },
	}
	root.Flags().StringVar(&bin, "bin", "bin", "the `directory` of mwrpd, mwrpctl and simengine")
	cli.Main(root)
}

func demo(cmd *cobra.Command, bin string) error {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errors.New("the story did not end within "+patience.String()))
	defer cancel()

	s := &story{stage: stage{ctx: ctx, bin: bin}, out: cmd.OutOrStdout()}
	err := errors.Join(s.tell(), s.clear())
	switch {
	case err == nil:
		s.say("")
		s.say("Both processes have ended, and their files are removed.")
	case ctx.Err() != nil:
		return context.Cause(ctx) // the rest follows from it
	}
	return err
}
