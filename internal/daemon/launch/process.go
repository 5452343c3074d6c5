package launch

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"sync"
)

// A Process is a program that must not outlive this one.
type Process struct {
	*os.Process
	// Done is closed when it has ended.
	Done <-chan struct{}

	err error // how it ended, once Done is closed
	log lockedBuffer
}

// Spawn starts a program, and keeps what it writes to standard error.
func Spawn(path string, args ...string) (*Process, error) {
	return spawn(exec.Command(path, args...))
}

func spawn(cmd *exec.Cmd) (*Process, error) {
	done, started := make(chan struct{}), make(chan error)
	p := &Process{Done: done}
	cmd.Stderr = &p.log
	go func() {
		defer close(done)
		tieToCaller(cmd)
		err := cmd.Start()
		started <- err
		if err == nil {
			p.err = cmd.Wait()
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
