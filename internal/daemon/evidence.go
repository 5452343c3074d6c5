package daemon

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/store"
)

// This file has both ends of the child process that saves evidence and indexes the audit log, whose garbage
// the daemon's heap could not hold for a day. The daemon writes the number of an audit record to the child's
// input, and reads an evidenceAnswer. Both run the same binary, so that needs no version.

// EvidenceCommand is the command of mwrpd that calls ServeEvidence.
const EvidenceCommand = "save-evidence"

type evidenceAnswer struct {
	Done  uint64
	Error string
}

// ServeEvidence is the child's work. It ends with its input, even in the middle of a batch.
func ServeEvidence(stateDir string, group int, in io.Reader, out io.Writer) error {
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	asked := make(chan uint64, 1)
	go func() {
		defer close(asked)
		defer cancel()
		for requests, to := json.NewDecoder(in), uint64(0); requests.Decode(&to) == nil; {
			asked <- to
		}
	}()
	saver, answers := store.NewDiskSaver(store.Dir(stateDir), group), json.NewEncoder(out)
	for to := range asked {
		done, err := saver.Save(ctx, to)
		answer := evidenceAnswer{Done: done}
		if err != nil {
			answer.Error = err.Error()
		}
		if err := answers.Encode(answer); err != nil {
			return err
		}
	}
	return nil
}

// An evidenceChild is the daemon's store.EvidenceSaver. It starts the child when there is
// first something to do, and another if that one ends. One goroutine uses it.
type evidenceChild struct {
	stateDir      string
	group, hotCPU int

	process  *os.Process // nil while there is none
	ended    chan error
	in, out  *os.File // the daemon's ends of the pipes
	requests *json.Encoder
	answers  *json.Decoder

	// Each start makes garbage, so a child that keeps failing is started less and less often.
	failure error
	pause   time.Duration
	retry   time.Time
}

const maxChildPause = time.Minute

func (c *evidenceChild) Save(ctx context.Context, to uint64) (done uint64, err error) {
	if time.Now().Before(c.retry) {
		return 0, c.failure
	}
	answer, err := c.ask(ctx, to)
	if err != nil {
		c.pause = min(max(2*c.pause, time.Second/2), maxChildPause)
		c.failure, c.retry = fmt.Errorf("the process that saves evidence failed: %w", err), time.Now().Add(c.pause)
		return 0, c.failure
	}
	c.pause = 0
	if answer.Error != "" {
		return answer.Done, errors.New(answer.Error)
	}
	return answer.Done, nil
}

func (c *evidenceChild) ask(ctx context.Context, to uint64) (answer evidenceAnswer, err error) {
	if c.process == nil {
		if err := c.start(ctx); err != nil {
			return answer, err
		}
	}
	process := c.process
	defer context.AfterFunc(ctx, func() { _ = process.Kill() })()
	err = c.requests.Encode(to)
	if err == nil {
		err = c.answers.Decode(&answer)
	}
	if err != nil {
		if how := c.stop(); how != nil {
			return answer, how // which says more than a broken pipe does
		}
	}
	return answer, err
}

// start gives the child nothing but its two pipes and standard error. Go opens every other
// file to close on exec, so the child holds none of the daemon's locks. A start can hang, on
// a disk or under an emulator, and the daemon's last writes must not wait for it.
func (c *evidenceChild) start(ctx context.Context) error {
	cmd, err := ownBinary()
	if err != nil {
		return err
	}
	theirIn, in, err := os.Pipe()
	if err != nil {
		return err
	}
	out, theirOut, err := os.Pipe()
	if err != nil {
		return errors.Join(err, theirIn.Close(), in.Close())
	}
	cmd.Args = []string{"mwrpd", EvidenceCommand, "--state-dir", c.stateDir, "--group", strconv.Itoa(c.group)}
	cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = childEnvironment(), theirIn, theirOut, os.Stderr

	started, ended := make(chan error, 1), make(chan error, 1)
	go func() {
		// The child gets this thread's cores, and is killed when this thread ends. So the
		// goroutine keeps the thread for as long as the child lives.
		sched.Avoid(c.hotCPU)
		err := cmd.Start()
		_, _ = theirIn.Close(), theirOut.Close()
		started <- err
		if err == nil {
			ended <- cmd.Wait()
		}
	}()
	select {
	case err = <-started:
	case <-ctx.Done():
		err = ctx.Err() // if it starts after all, it ends with its input
	}
	if err != nil {
		return errors.Join(err, in.Close(), out.Close())
	}
	c.process, c.ended, c.in, c.out = cmd.Process, ended, in, out
	c.requests, c.answers = json.NewEncoder(in), json.NewDecoder(out)
	return nil
}

// childEnvironment leaves out what the operator, or systemd, meant for the daemon alone.
func childEnvironment() []string {
	return append(slices.DeleteFunc(os.Environ(), func(entry string) bool {
		name, _, _ := strings.Cut(entry, "=")
		return slices.Contains([]string{"GOGC", "GOMEMLIMIT", "GODEBUG", "GOMAXPROCS", "NOTIFY_SOCKET"}, name)
	}), "GOMAXPROCS=1")
}

// stop kills the child, if there is one, and returns how it ended. Each pack of evidence and
// each file of the index appears whole or not at all, so any moment will do.
func (c *evidenceChild) stop() error {
	if c.process == nil {
		return nil
	}
	_ = c.process.Kill()
	c.process = nil
	_, _ = c.in.Close(), c.out.Close()
	return <-c.ended
}
