// Package launch starts and stops an mwrpd of one's own, for replays, demos,
// benchmarks and tests.
package launch

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/control"
)

// timeout bounds a start and a stop.
const timeout = 30 * time.Second

// A Daemon is a running mwrpd.
type Daemon struct {
	RunDir, StateDir string
	Process          *os.Process
	// Done is closed when the process has ended.
	Done <-chan struct{}

	err error
	log lockedBuffer
}

// Find returns the path of one of our programs: beside this one, or else on PATH.
func Find(name string) (string, error) {
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), name)); err == nil {
			return path, nil
		}
	}
	path, err := exec.LookPath(name)
	if err != nil {
		return "", fmt.Errorf("%s is neither beside this program nor on PATH: install it, or run make build", name)
	}
	return path, nil
}

// TempRunDir makes a private directory, on tmpfs if there is one.
func TempRunDir() (string, error) {
	if dir, err := os.MkdirTemp("/dev/shm", "mwrp-"); err == nil {
		return dir, nil
	}
	return os.MkdirTemp("", "mwrp-")
}

// Start runs the mwrpd at path with the two directories and any other
// arguments, and returns when it serves. If it ends instead, the error holds what it said.
func Start(path, runDir, stateDir string, args ...string) (*Daemon, error) {
	return StartCommand(exec.Command(path, append([]string{"--run-dir", runDir, "--state-dir", stateDir}, args...)...), runDir, stateDir)
}

// StartCommand is Start for a command that the caller has prepared.
func StartCommand(cmd *exec.Cmd, runDir, stateDir string) (*Daemon, error) {
	done := make(chan struct{})
	d := &Daemon{RunDir: runDir, StateDir: stateDir, Done: done}
	cmd.Stderr = &d.log
	started := make(chan error)
	go func() {
		defer close(done)
		tieToCaller(cmd)
		err := cmd.Start()
		started <- err
		if err == nil {
			d.err = cmd.Wait()
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	d.Process = cmd.Process
	for deadline := time.Now().Add(timeout); time.Now().Before(deadline); {
		if resp, err := control.Call(runDir, control.Request{Op: control.Describe}); err == nil && resp.Info.PID == d.Process.Pid {
			return d, nil
		}
		select {
		case <-done:
			return nil, d.failure()
		case <-time.After(time.Millisecond):
		}
	}
	d.Kill()
	return nil, fmt.Errorf("mwrpd did not start within %s: %s", timeout, d.Log())
}

// Log returns what the daemon has written to standard error.
func (d *Daemon) Log() string {
	d.log.mu.Lock()
	defer d.log.mu.Unlock()
	return strings.TrimSpace(d.log.text.String())
}

// Stop asks the daemon to end, and waits. It returns an error unless the daemon ended well.
func (d *Daemon) Stop() error {
	_ = d.Process.Signal(syscall.SIGTERM)
	_ = d.Process.Signal(syscall.SIGCONT)
	select {
	case <-d.Done:
	case <-time.After(timeout):
		d.Kill()
	}
	if d.err != nil {
		return d.failure()
	}
	return nil
}

// Kill ends the daemon at once, and waits.
func (d *Daemon) Kill() {
	_ = d.Process.Kill()
	<-d.Done
}

func (d *Daemon) failure() error {
	return errors.Join(fmt.Errorf("mwrpd ended: %s", d.Log()), d.err)
}

type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.text.Len() < 1<<20 {
		b.text.Write(p)
	}
	return len(p), nil
}
