package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A show is a running demo, and what it must not leave behind.
type show struct {
	cmd       *exec.Cmd
	out       *bufio.Reader
	complaint strings.Builder
	pids      [2]int
	dir       string // known only where there is a /proc
}

func begin(t *testing.T) *show {
	bin := testenv.Build(t, "mwrpd", "mwrpctl", "simengine", "demo")
	s := &show{cmd: exec.CommandContext(t.Context(), filepath.Join(bin, "demo"), "--bin", bin)}
	s.cmd.Stderr = &s.complaint
	s.cmd.Cancel = func() error { return s.cmd.Process.Signal(syscall.SIGTERM) }
	out, err := s.cmd.StdoutPipe()
	if err := errors.Join(err, s.cmd.Start()); err != nil {
		t.Fatal(err)
	}
	s.out = bufio.NewReader(out)
	first, _ := s.out.ReadString('\n')
	if _, err := fmt.Sscanf(first, "mwrpd (process %d) protects a matching engine (process %d)", &s.pids[0], &s.pids[1]); err != nil {
		t.Fatalf("the first line is %q; %v: %s", first, s.cmd.Wait(), &s.complaint)
	}
	if args, err := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", s.pids[0])); err == nil {
		s.dir = filepath.Dir(strings.Split(string(args), "\x00")[2])
		if _, err := os.Stat(filepath.Join(s.dir, "limits.csv")); err != nil {
			t.Fatal(err)
		}
	}
	return s
}

// end returns the rest of the story and the exit status.
func (s *show) end(t *testing.T) (string, int) {
	story, _ := io.ReadAll(s.out)
	_ = s.cmd.Wait()
	for _, pid := range s.pids {
		if syscall.Kill(pid, 0) == nil {
			t.Errorf("process %d is left running", pid)
		}
	}
	if _, err := os.Stat(s.dir); err == nil {
		t.Errorf("%s is left behind", s.dir)
	}
	return string(story), s.cmd.ProcessState.ExitCode()
}

func TestStory(t *testing.T) {
	s := begin(t)
	story, status := s.end(t)
	const some = `[1-9][0-9,]*`
	want := regexp.MustCompile(`(?s)` + strings.Join([]string{
		`limit of 2,000 orders in 5 seconds, and the action delete-and-block`,
		some + ` orders accepted and 0 rejected; ` + some + ` contracts traded`,
		`BD3 runs away`,
		`event (` + some + `) takes BD3's count to 2,001, above its limit of 2,000`,
		`accepts from BD3 is event (` + some + `):`,
		`cancels BD3's ` + some + ` resting orders, which leaves 0\.`,
		`rejects ` + some + ` more\. mwrpctl status shows BD3 as deleted`,
		some + ` orders and ` + some + ` quotes accepted, and 0 rejected`,
		`mwrpctl enable BD3`,
		`BD3 is open and trades again: ` + some + ` orders accepted`,
		`files are removed`,
	}, `.*?`))
	if found := want.FindStringSubmatch(story); status != 0 || found == nil || found[1] != found[2] || s.complaint.Len() > 0 {
		t.Errorf("status %d after:\n%s%s", status, story, &s.complaint)
	}
}

func TestInterrupt(t *testing.T) {
	s := begin(t)
	if err := s.cmd.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	if story, status := s.end(t); status != 1 || !strings.Contains(s.complaint.String(), "interrupt") {
		t.Errorf("status %d after:\n%s%s", status, story, &s.complaint)
	}
}
