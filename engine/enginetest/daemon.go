package enginetest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/regions"
)

// This file starts and stops a test's daemon.

// Unless the test sets max_wait, an engine waits so long for the daemon. The first is long so that
// a busy host causes no Unavailable, and the second is short so that a test of one is quick.
const (
	waitWhileRunning = time.Minute
	waitWhileStopped = time.Millisecond
)

// A Daemon serves one test, and shares nothing with those of other tests. Any goroutine may call
// [Daemon.RunDir] and [Daemon.Now]. The other methods can end the test, so only its own goroutine may call them.
type Daemon struct {
	t      testing.TB
	dir    string
	config config.Config
	clock  clock
	stop   func() error // nil while it is stopped
	// checked holds, for each seat, the position in its ring up to which the stamps have been checked.
	checked [layout.Seats]uint64
}

// New starts a daemon, which is stopped and removed when the test ends. Its warnings and alarms go to the test's log.
// Its files take a few megabytes, in /dev/shm if that has room to spare, or else in the temporary directory.
func New(t testing.TB, opt Options) *Daemon {
	t.Helper()
	d := &Daemon{t: t}
	var err error
	d.dir, err = tempDir()
	d.must("New", err)
	t.Cleanup(d.remove)

	d.config, err = opt.config(d.dir)
	d.must("Options.Config", err)
	d.must("Options.Time", d.clock.init(opt, d.config.Zone()))
	units, err := opt.unitRows()
	d.must("Options.Units", err)

	d.must("New", d.start())
	_, err = d.do(rule.Command{Op: rule.OpSettings, Settings: &rule.Settings{Policy: d.config.Policy, Units: units}})
	d.must("Options.Units", err)
	for i, l := range opt.Limits {
		d.must(fmt.Sprintf("Options.Limits[%d]", i), d.setLimit(l))
	}
	for i, c := range opt.Caps {
		d.must(fmt.Sprintf("Options.Caps[%d]", i), d.setCap(c))
	}
	return d
}

// tempDir makes a private directory. Memory is quicker than a disk, since each command is synced, but
// a container has only 64 MiB in /dev/shm, which a few parallel tests would fill.
func tempDir() (string, error) {
	const memory, room, pattern = "/dev/shm", 512 << 20, "mwrp-enginetest-"
	var fs syscall.Statfs_t
	if syscall.Statfs(memory, &fs) == nil && fs.Bavail*uint64(fs.Bsize) >= room {
		if dir, err := os.MkdirTemp(memory, pattern); err == nil {
			return dir, nil
		}
	}
	return os.MkdirTemp("", pattern)
}

// RunDir returns the run directory, for [engine.Open] or for an engine in a child process.
func (d *Daemon) RunDir() string { return filepath.Join(d.dir, "run") }

func (d *Daemon) stateDir() string { return filepath.Join(d.dir, "state") }

// Stop stops the daemon, if it is running. An open gate goes on as it does in production: a unit trades
// until its headroom is used up, and is then [engine.Unavailable]. A lookup of a new name still waits its two seconds.
// Until [Daemon.Restart] the test's clock can be moved, but the daemon can be asked and told nothing.
func (d *Daemon) Stop() {
	d.t.Helper()
	d.must("Stop", d.halt())
}

// Restart starts the daemon again, after stopping it if need be. Counts, limits and blocks are kept, open
// gates go on, and what they sent meanwhile is judged.
func (d *Daemon) Restart() {
	d.t.Helper()
	d.must("Restart", d.halt())
	d.must("Restart", d.start())
}

// must ends the test if there is an error. what names the call or the option that has it.
func (d *Daemon) must(what string, err error) {
	d.t.Helper()
	if err != nil {
		d.t.Fatalf("enginetest: %s: %v", what, err)
	}
}

// start returns once the daemon serves at the test's time.
func (d *Daemon) start() error {
	ctx, cancel := context.WithCancel(context.Background())
	ready, ended := make(chan struct{}), make(chan error, 1)
	// OwnProcess stays unset, so the collector, the memory and the signals remain the test's.
	opt := daemon.Options{
		RunDir: d.RunDir(), StateDir: d.stateDir(), Config: d.config, CPU: -1, EventClock: !d.clock.host, InTest: true,
		Log:   slog.New(slog.NewTextHandler(d.t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn})),
		Ready: func() { close(ready) },
	}
	opt.Config.MaxWait = cmp.Or(d.config.MaxWait, waitWhileRunning)
	go func() { ended <- daemon.Run(ctx, opt) }()
	select {
	case err := <-ended:
		cancel()
		return err
	case <-ready:
	}
	d.stop = func() error {
		cancel()
		return <-ended
	}
	// A tick takes the daemon several rounds, so by its end a gate that had given up waiting sees a new heartbeat.
	return d.tick()
}

// halt stops the daemon if it is running. It does so even if it returns an error.
func (d *Daemon) halt() error {
	if d.stop == nil {
		return nil
	}
	// The wait is shortened first, or a call that began as the daemon went would keep the long one.
	err := errors.Join(d.sync(), d.shortenWait(), d.stop())
	d.stop = nil
	return err
}

// shortenWait changes the exchange's max_wait, which a gate reads at each wait, and the daemon writes only as it starts.
func (d *Daemon) shortenWait() error {
	region, table, err := regions.OpenTable(d.RunDir(), true)
	if err != nil {
		return err
	}
	atomic.StoreInt64(&table.MaxWait, int64(cmp.Or(d.config.MaxWait, waitWhileStopped)))
	return region.Close()
}

// remove is the test's cleanup. It reports wrong stamps even if the test has made no call that would have.
func (d *Daemon) remove() {
	d.t.Helper()
	if err := errors.Join(d.halt(), os.RemoveAll(d.dir)); err != nil {
		d.t.Errorf("enginetest: at the end of the test: %v", err)
	}
}

var errStopped = errors.New("the daemon is stopped: call Restart first")

// Sync returns once the daemon has judged all that the engines have sent, so that
// their gates have the delete requests and the notices that follow from it.
func (d *Daemon) Sync() {
	d.t.Helper()
	d.must("Sync", d.sync())
}

func (d *Daemon) sync() error {
	if d.stop == nil {
		return errStopped
	}
	if _, err := control.Call(d.RunDir(), control.Request{Op: control.Sync}); err != nil {
		return err
	}
	return d.checkStamps()
}

// do gives a command at the test's time. A daemon on the host's clock uses its own.
func (d *Daemon) do(c rule.Command) (rule.Outcome, error) {
	if err := d.sync(); err != nil {
		return rule.Outcome{}, err
	}
	c.Time = d.Now().UnixNano()
	resp, err := control.Call(d.RunDir(), control.Request{Op: control.Do, Command: c, Settings: c.Settings, Reason: "test"})
	if err != nil {
		return rule.Outcome{}, err
	}
	return resp.Outcome, nil
}
