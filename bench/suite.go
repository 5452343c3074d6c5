package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/cli/doctor"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/daemon/launch"
)

// A suite is one run. Its parts run in turn, on the engine's core.
type suite struct {
	*options
	results
	progress       io.Writer
	mwrpd          string
	runDir, onDisk string
	native         map[string]string // the C and C++ programs that could be built
	javaDir        string            // has the Java contender, if it could be built
	host           doctor.Report
	rounds         int

	mu       sync.Mutex
	children []*os.Process
}

var parts = []struct {
	name string
	run  func(*suite) error
}{
	{"gate", (*suite).gate}, {"java", (*suite).java}, {"verdict", (*suite).verdict}, {"throughput", (*suite).throughput}, {"burst", (*suite).burst},
	{"ring", (*suite).ring},
	{"leak", (*suite).leak}, {"near", (*suite).nearLimit}, {"engines", (*suite).engines}, {"accuracy", (*suite).accuracy},
	{"console", (*suite).console},
}

func partNames() string {
	var names []string
	for _, p := range parts {
		names = append(names, p.name)
	}
	return strings.Join(names, ", ")
}

func newSuite(opt *options, progress io.Writer) (s *suite, err error) {
	for _, name := range opt.only {
		if !slices.Contains(strings.Split(partNames(), ", "), name) {
			return nil, cli.Usagef("--only %q: expected %s", name, partNames())
		}
	}
	s = &suite{options: opt, progress: progress, rounds: 15}
	if opt.smoke {
		s.rounds = 1
	} else if opt.quick {
		s.rounds = 5
	}
	if err := s.chooseCores(); err != nil {
		return nil, err
	}
	s.mwrpd, err = launch.Find("mwrpd")
	if err != nil {
		return nil, err
	}
	s.runDir, err = launch.TempRunDir()
	if err != nil {
		return nil, err
	}
	s.onDisk, err = os.MkdirTemp("", "mwrpbench-")
	if err != nil {
		return nil, errors.Join(err, os.Remove(s.runDir))
	}
	s.host = doctor.Inspect(doctor.Options{CPU: s.daemonCPU, RunDir: s.runDir})
	return s, nil
}

// chooseCores takes the last two that this process may use, unless told which.
func (s *suite) chooseCores() error {
	var allowed []int
	for cpu := 0; cpu < 1024 && len(allowed) < runtime.NumCPU(); cpu++ {
		if sched.CheckCPU(cpu) == nil {
			allowed = append(allowed, cpu)
		}
	}
	if len(allowed) < 2 {
		return errors.New("the suite needs two cores: one for the engine and one for the daemon")
	}
	if s.daemonCPU < 0 {
		s.daemonCPU = allowed[len(allowed)-1]
	}
	if s.engineCPU < 0 {
		s.engineCPU = allowed[len(allowed)-2]
	}
	if s.engineCPU == s.daemonCPU {
		return cli.Usagef("the engine and the daemon cannot both spin on core %d", s.engineCPU)
	}
	return errors.Join(sched.CheckCPU(s.engineCPU), sched.CheckCPU(s.daemonCPU))
}

func (s *suite) run() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			var known bool
			err, known = cause.(daemonGone)
			if !known {
				panic(cause)
			}
		}
	}()
	s.buildNative()
	if err := sched.Pin(s.engineCPU); err != nil {
		return err
	}
	calibrate()
	debug.SetGCPercent(-1) // collect between parts, never inside one
	for _, p := range parts {
		if s.wants(p.name) {
			fmt.Fprintf(s.progress, "measuring %s\n", p.name)
			if err := p.run(s); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
			runtime.GC()
		}
	}
	return nil
}

func (s *suite) wants(part string) bool {
	if len(s.only) == 0 {
		return part != "console" || !s.quick
	}
	return slices.Contains(s.only, part)
}

// size scales the length of a round.
func (s *suite) size(n int) int {
	if s.smoke {
		return max(n/10, 1)
	}
	return n
}

// adopt makes sure that p ends with the suite.
func (s *suite) adopt(p *os.Process) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.children = append(s.children, p)
}

func (s *suite) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.children {
		_ = p.Kill() // most have ended
	}
	return errors.Join(os.RemoveAll(s.runDir), os.RemoveAll(s.onDisk))
}

// onUnpinnedThread runs f on a thread that is not pinned, so that a process that it starts is not.
func onUnpinnedThread(f func() error) error {
	done := make(chan error)
	go func() { done <- f() }()
	return <-done
}
