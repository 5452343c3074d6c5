// Package launch starts and stops an mwrpd of one's own, for replays, demos,
// benchmarks and tests.
package launch

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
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

	child *Process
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
	child, err := spawn(cmd)
	if err != nil {
		return nil, err
	}
	d := &Daemon{RunDir: runDir, StateDir: stateDir, Process: child.Process, Done: child.Done, child: child}
	for deadline := time.Now().Add(timeout); time.Now().Before(deadline); {
		if resp, err := control.Call(runDir, control.Request{Op: control.Describe}); err == nil && resp.Info.PID == d.Process.Pid {
			return d, nil
		}
		select {
		case <-d.Done:
			return nil, d.failure()
		case <-time.After(time.Millisecond):
		}
	}
	d.Kill()
	return nil, fmt.Errorf("mwrpd did not start within %s: %s", timeout, d.Log())
}

// Log returns what the daemon has written to standard error.
func (d *Daemon) Log() string { return d.child.Log() }

// Stop asks the daemon to end, and waits. It returns an error unless the daemon ended well.
func (d *Daemon) Stop() error {
	_ = d.Process.Signal(syscall.SIGTERM)
	_ = d.Process.Signal(syscall.SIGCONT)
	select {
	case <-d.Done:
	case <-time.After(timeout):
		d.Kill()
	}
	if d.child.err != nil {
		return d.failure()
	}
	return nil
}

// Kill ends the daemon at once, and waits.
func (d *Daemon) Kill() { d.child.Kill() }

func (d *Daemon) failure() error {
	return errors.Join(fmt.Errorf("mwrpd ended: %s", d.Log()), d.child.err)
}
