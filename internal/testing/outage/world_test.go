//go:build mwrpsim

package outage

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/store/disk/disktest"
)

// A world is one host, on which a story is played.
type world struct {
	setup Setup
	disk  *disktest.FS
	rng   *rand.Rand // for what a power loss keeps
	seen  tally
	told  strings.Builder // the story so far, and what came of each step

	daemon *Host // nil while none runs
	gate   *engine.Gate
	seq    uint64
	backup disktest.Image
	// damaged says that a region was damaged under the running daemon, which may therefore end by itself.
	damaged bool
	// troubled says that the disk has failed at some time since the daemon was started.
	troubled bool

	oracle
}

// A failure's text begins with its kind, which the package's comment lists.
type failure struct{ error }

// patience only keeps a failing run from hanging.
const patience = time.Minute

// never is the fuse of a daemon that is not to be killed.
const never = -1

// play plays a story with a planted bug, or with none. It returns what happened, step by step.
func play(s story, bug string, seen tally) (told string, err error) {
	dir, err := launch.TempRunDir()
	if err != nil {
		return "", err
	}
	w := &world{rng: rand.New(rand.NewPCG(s.seed, 1)), seen: seen, oracle: newOracle()}
	defer func() {
		cause := recover()
		if f, ok := cause.(failure); ok {
			err = f.error
		} else if cause != nil {
			panic(cause)
		}
		if w.daemon != nil {
			w.daemon.kill()
			w.bury()
		}
		if w.gate != nil {
			err = errors.Join(err, w.gate.Close())
		}
		if w.disk != nil {
			err = errors.Join(err, w.disk.Close())
		}
		told, err = w.told.String(), errors.Join(err, os.RemoveAll(dir))
	}()
	at := func(name string) string { return filepath.Join(dir, name) }
	w.setup = Setup{RunDir: at("run"), StateDir: at("disk/state"), Units: at("units.csv"), Limits: at("limits.csv"), Capacity: 16, Journal: s.journal, Bug: bug}
	w.must(errors.Join(os.Mkdir(at("disk"), 0o700), os.WriteFile(w.setup.Units, []byte(unitsTable), 0o600)))
	w.writeLimits()
	w.disk = disktest.New(at("disk"))
	fmt.Fprintf(&w.told, "the journal is %+v\n", s.journal)
	for _, step := range s.steps {
		fmt.Fprintln(&w.told, step.text)
		step.do(w)
		w.probe()
	}
	seen["stories"]++
	seen["steps"] += len(s.steps)
	return "", nil
}

func (w *world) failf(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func (w *world) must(err error) {
	if err != nil {
		w.failf("test: %w", err)
	}
}

// note adds what came of a step to the story.
func (w *world) note(format string, args ...any) {
	for line := range strings.Lines(fmt.Sprintf(format, args...)) {
		fmt.Fprintf(&w.told, "      %s\n", strings.TrimSpace(line))
	}
}

// serving reports whether a daemon runs, and deals with the end of one that no longer does.
func (w *world) serving() bool {
	if w.daemon != nil && closed(w.daemon.gone) {
		h := w.daemon
		if status := w.bury(); status >= 0 && (status != 1 || !w.damaged) {
			w.failf("crash: the daemon ended by itself, with status %d: %s", status, &h.log)
		}
	}
	return w.daemon != nil
}

// until tries until there is no error, and reports whether that came before the daemon ended.
func (w *world) until(what string, try func() error) bool {
	for deadline := time.Now().Add(patience); w.serving(); time.Sleep(time.Millisecond) {
		err := try()
		if err == nil {
			return true
		}
		if time.Now().After(deadline) {
			w.failf("hang: cannot %s: %v", what, err)
		}
	}
	return false
}

// bury waits for the daemon's end, and returns its exit status, or -1 if it was killed.
func (w *world) bury() int {
	h := w.daemon
	<-h.ended
	w.daemon = nil
	w.note("%sthe daemon has ended: %s", &h.log, h.cmd.ProcessState)
	return h.cmd.ProcessState.ExitCode()
}

// await waits for the daemon to end, or for another sign. On a stuck disk it may rightly never come,
// so there the daemon is killed, as systemd would. A kill is allowed at any moment, so this cannot fail a run.
func (w *world) await(what string, sign <-chan struct{}) {
	limit, stuck := 2*patience, w.disk.Trouble() == disktest.Stuck
	if stuck {
		limit = 600 * time.Millisecond
	}
	select {
	case <-sign:
	case <-w.daemon.gone:
	case <-time.After(limit):
		w.daemon.kill()
		if !stuck {
			w.failf("hang: the daemon does not %s", what)
		}
	}
}

// start starts a daemon, if none runs. With a fuse it is killed at that moment, or else as soon as it serves.
func (w *world) start(fuse int) {
	if w.serving() {
		return
	}
	w.starting()
	h, err := spawn(w.setup, w.disk, fuse)
	w.must(err)
	w.daemon, w.damaged, w.troubled = h, false, failing(w.disk)
	w.await("start", h.ready)
	if closed(h.ready) {
		w.started()
		w.leaveOldGate()
		if fuse != never {
			w.kill()
		}
		w.look()
		return
	}
	switch status := w.bury(); {
	case status == -1:
		w.seen["killed in a start"]++
	case status != 1:
		w.failf("crash: a start ended with status %d: %s", status, &h.log)
	case !failing(w.disk) && !w.mayRefuse():
		w.failf("refused: the daemon does not start on a sound disk: %s", &h.log)
	default:
		w.seen["start refused"]++
	}
}

// stop sends SIGTERM. Status 0 is the daemon's word that all is on disk.
func (w *world) stop(fuse int) {
	if !w.serving() {
		return
	}
	h := w.daemon
	h.fuse.Store(int64(fuse))
	_ = h.cmd.Process.Signal(syscall.SIGTERM) // it may just have ended
	w.await("stop", nil)
	switch status := w.bury(); {
	case status == -1:
		w.seen["killed in a stop"]++
	case status == 0:
		w.seen["clean stop"]++
		w.stoppedCleanly()
	case status != 1 || !failing(w.disk) && !w.damaged:
		w.failf("crash: a stop ended with status %d: %s", status, &h.log)
	default:
		w.seen["stop that could not record"]++
	}
}

func (w *world) kill() {
	if w.serving() {
		w.daemon.kill()
		w.serving()
	}
}
