package launch

import (
	"os"
	"os/exec"
	"strings"
)

// A Process is any other program that must not outlive this one.
type Process struct {
	*os.Process
	// Done is closed when it has ended.
	Done <-chan struct{}

	log lockedBuffer
}

// Spawn starts a program, and keeps what it writes to standard error.
func Spawn(path string, args ...string) (*Process, error) {
	cmd, done, started := exec.Command(path, args...), make(chan struct{}), make(chan error)
	p := &Process{Done: done}
	cmd.Stderr = &p.log
	go func() {
		defer close(done)
		tieToCaller(cmd)
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait() // Log says why it ended
		}
	}()
	if err := <-started; err != nil {
		return nil, err
	}
	p.Process = cmd.Process
	return p, nil
}

// Kill ends the process at once, and waits.
func (p *Process) Kill() {
	_ = p.Process.Kill()
	<-p.Done
}

// Log returns what it has written to standard error.
func (p *Process) Log() string {
	p.log.mu.Lock()
	defer p.log.mu.Unlock()
	return strings.TrimSpace(p.log.text.String())
}
