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

// TestMain lets the test binary stand in for the demo.
func TestMain(m *testing.M) {
	if os.Getenv(marker) != "" {
		main()
		return
	}
	m.Run()
}

const marker = "MWRP_TEST_IS_DEMO"

// show runs the demo, and calls meanwhile after its first line. It checks that nothing is left behind.
func show(t *testing.T, bin string, meanwhile func(demo *os.Process, exchange int)) (story, complaint string, status int) {
	self, err := os.Executable()
	testenv.Must(t, err)
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), self, bin)
	cmd.Env, cmd.Stderr = append(os.Environ(), marker+"=1"), &stderr
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	pipe, err := cmd.StdoutPipe()
	testenv.Must(t, errors.Join(err, cmd.Start()))
	out := bufio.NewReader(pipe)
	first, _ := out.ReadString('\n')
	var daemon, exchange int
	if _, err := fmt.Sscanf(first, "mwrpd (process %d) protects a FIX exchange (process %d)", &daemon, &exchange); err != nil {
		t.Fatalf("the first line is %q; %v: %s", first, cmd.Wait(), &stderr)
	}
	var dir string // known only where there is a /proc
	if args, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", daemon)); len(args) > 0 {
		dir = filepath.Dir(strings.Split(string(args), "\x00")[2])
	}
	meanwhile(cmd.Process, exchange)

	rest, _ := io.ReadAll(out)
	_ = cmd.Wait() // the caller judges the status
	for _, pid := range []int{daemon, exchange} {
		if syscall.Kill(pid, 0) == nil {
			t.Errorf("process %d is left running", pid)
		}
	}
	if _, err := os.Stat(dir); err == nil {
		t.Errorf("%s is left behind", dir)
	}
	return string(rest), stderr.String(), cmd.ProcessState.ExitCode()
}

func TestDemo(t *testing.T) {
	bin, shared := t.TempDir(), testenv.Build(t, "mwrpd", "mwrpctl")
	for _, name := range []string{"mwrpd", "mwrpctl"} {
		testenv.Must(t, os.Symlink(filepath.Join(shared, name), filepath.Join(bin, name)))
	}
	testenv.Watch("..", "../../match")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", filepath.Join(bin, "fixexchange"), "..").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}

	t.Run("story", func(t *testing.T) {
		story, complaint, status := show(t, bin, func(*os.Process, int) {})
		want := regexp.MustCompile(`(?s)` + strings.Join([]string{
			`BIRCH <- 35=8 11=B1 150=F 32=4 31=1.25`,
			`The last order that gets in is B101\.`,
			`148=warning`,
			`148=blocked and deleted`,
			`11=B102 150=8 103=3 58=blocked: orders-simple is at 101, and its limit is 100`,
			`Each of its 100 resting orders`,
			`ALDER <- 35=8 11=A5 150=0`,
			`148=released`,
			`35=r 11=A6 531=7`,
			`11=A7 150=8 103=0`,
			`It blocks BIRCH at the same order, B101,`,
			`files are removed`,
		}, `.*`))
		if status != 0 || complaint != "" || !want.MatchString(story) {
			t.Errorf("status %d after:\n%s%s", status, story, complaint)
		}
	})
	t.Run("interrupt", func(t *testing.T) {
		story, complaint, status := show(t, bin, func(demo *os.Process, exchange int) {
			// A stopped exchange keeps the story from ending first. If this test was held up until it had, there is nothing to interrupt.
			if syscall.Kill(exchange, syscall.SIGSTOP) == nil {
				testenv.Must(t, demo.Signal(os.Interrupt))
			}
		})
		interrupted, ended := status == 1 && strings.Contains(complaint, "interrupt"), status == 0 && strings.Contains(story, "files are removed")
		if !interrupted && !ended {
			t.Errorf("status %d after:\n%s%s", status, story, complaint)
		}
	})
}
