// Demo runs mwrpd and fixexchange, and tells what two members see on their FIX
// sessions when one of them runs away. Every answer that it prints came from the run.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/examples/fix/internal/stage"
)

// patience bounds the whole story, which needs about two seconds.
const patience = 2 * time.Minute

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "Usage: demo DIRECTORY\n\nDIRECTORY has mwrpd, mwrpctl and fixexchange. make demo-fix builds them and runs this.")
		os.Exit(2)
	}
	if err := demo(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func demo(bin string) error {
	bin, err := filepath.Abs(bin) // a bare name would be looked for on PATH
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGPIPE)
	defer stop()
	ctx, cancel := context.WithTimeoutCause(ctx, patience, errors.New("the story did not end within "+patience.String()))
	defer cancel()

	s := &story{program: filepath.Join(bin, "fixexchange")}
	s.Stage, s.err = stage.New(ctx, bin, config, limits)
	s.tell()
	switch err := errors.Join(s.err, s.Close()); {
	case err == nil:
		s.say("\nBoth processes have ended, and their files are removed.")
		return nil
	case ctx.Err() != nil:
		return context.Cause(ctx) // the rest follows from it
	default:
		return err
	}
}
