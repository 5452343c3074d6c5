//go:build mwrpsim

package outage

import (
	"errors"
	"net/rpc"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/disk/disktest"
)

// A Host is the test's side of one daemon's process. The daemon calls its exported methods.
type Host struct {
	setup Setup
	disk  *disktest.FS
	cmd   *exec.Cmd
	log   strings.Builder // read it only once the process has ended

	ready chan struct{}
	gone  chan struct{} // closed when the process has ended
	ended chan struct{} // closed after that, when the disk has finished with it too

	// fuse is how many more moments the daemon lives through. It is negative if no kill is planned.
	fuse atomic.Int64
}

func spawn(s Setup, fs *disktest.FS, fuse int) (*Host, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	h := &Host{setup: s, disk: fs, cmd: exec.Command(self, asDaemon), ready: make(chan struct{}), gone: make(chan struct{}), ended: make(chan struct{})}
	h.fuse.Store(int64(fuse))
	h.cmd.Stderr = &h.log
	answers, inErr := h.cmd.StdinPipe()
	questions, outErr := h.cmd.StdoutPipe()
	server := rpc.NewServer()
	if err := errors.Join(inErr, outErr, server.Register(h)); err != nil {
		return nil, err
	}
	if err := h.cmd.Start(); err != nil {
		return nil, err
	}
	go func() {
		_ = h.cmd.Wait() // ProcessState says how it ended
		close(h.gone)
	}()
	go func() {
		server.ServeConn(pipes{questions, answers})
		<-h.gone
		close(h.ended)
	}()
	return h, nil
}

func (h *Host) kill() {
	_ = h.cmd.Process.Kill() // it may have ended already
	<-h.gone
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// Setup is the daemon's first question.
func (h *Host) Setup(_ int, s *Setup) error {
	*s = h.setup
	return nil
}

// Ready says that the daemon serves.
func (h *Host) Ready(int, *int) error {
	close(h.ready)
	return nil
}

// Moment is a place where the daemon can be killed.
func (h *Host) Moment(int, *int) error {
	if h.fuse.Add(-1) == -1 {
		h.kill()
	}
	return nil
}

// Change puts a change to the disk, unless the daemon is killed just before it.
func (h *Host) Change(op *disk.Op, a *Answer) error {
	if err := h.Moment(0, nil); err != nil || closed(h.gone) {
		return err
	}
	errors.As(h.disk.Do(op, h.gone), &a.Errno)
	a.Size = op.Size
	return nil
}

// Wait says how long the daemon waits for the disk. A failing disk does not mend while it waits, so
// a moment is as good as ten seconds. A sound one gets all the time that a busy machine may need.
func (h *Host) Wait(_ time.Duration, instead *time.Duration) error {
	*instead = patience
	if failing(h.disk) {
		*instead = 100 * time.Millisecond
	}
	return nil
}

func failing(fs *disktest.FS) bool { return fs.Trouble() != "" && fs.Trouble() != disktest.Slow }
