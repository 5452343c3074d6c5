//go:build mwrpsim

package outage

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/rpc"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/daemon"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// This file is the daemon's process. It is the test's own binary, which asks
// the test about each change to the disk through its standard input and output.

// asDaemon is the argument that makes the binary a daemon.
const asDaemon = "as-daemon"

// A Setup is all that one start of the daemon is told.
type Setup struct {
	RunDir, StateDir string
	Units, Limits    string
	Capacity         int
	Journal          config.Journal
	Bug              string
}

// An Answer is the disk's. Size is as in disk.Device.
type Answer struct {
	Errno syscall.Errno
	Size  int64
}

type pipes struct {
	io.Reader
	io.WriteCloser
}

// orphanGuard ends the daemon if the test has gone.
type orphanGuard struct{ io.Reader }

func (g orphanGuard) Read(b []byte) (int, error) {
	n, err := g.Reader.Read(b)
	if err != nil {
		os.Exit(3)
	}
	return n, nil
}

// beDaemon returns the exit status.
func beDaemon() int {
	ctx, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM)
	defer stop()
	test := rpc.NewClient(pipes{orphanGuard{os.Stdin}, os.Stdout})
	ask := func(method string, question, answer any) {
		if err := test.Call("Host."+method, question, answer); err != nil {
			panic(err)
		}
	}
	var s Setup
	ask("Setup", 0, &s)
	fault.Bug = s.Bug
	fault.OnMoment = func() { ask("Moment", 0, new(int)) }
	fault.OnWait = func(d time.Duration) (instead time.Duration) {
		ask("Wait", d, &instead)
		return instead
	}
	disk.Device = func(op *disk.Op) error {
		var a Answer
		ask("Change", op, &a)
		if a.Errno == 0 {
			return nil
		}
		op.Size = a.Size
		return a.Errno
	}

	// The events' clock keeps the time of day out of every story.
	opt := daemon.Options{RunDir: s.RunDir, StateDir: s.StateDir, Units: s.Units, Limits: s.Limits, Config: config.Default(), CPU: -1, EventClock: true}
	opt.Config.Journal = s.Journal
	opt.Config.Capacity.Units, opt.Config.Capacity.PoolBytes, opt.Config.Capacity.RingSlots = s.Capacity, config.MinPoolBytes(s.Capacity), 256
	opt.Log = slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	opt.Ready = func() { ask("Ready", 0, new(int)) }
	if err := daemon.Run(ctx, opt); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return 0
}
