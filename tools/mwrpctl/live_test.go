package main

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A liveReplay is a replay --live in the middle of endless flow.
type liveReplay struct {
	*exec.Cmd
	stderr    io.Reader
	daemonPID int
	dir       string
}

// startLive runs a copy of mwrpctl whose mwrpd first notes its process and its run directory.
func startLive(t *testing.T) *liveReplay {
	bin, own := testenv.Build(t, "mwrpd", "mwrpctl"), t.TempDir()
	program, err := os.ReadFile(filepath.Join(bin, "mwrpctl"))
	must(t, err)
	syscall.ForkLock.RLock() // a child that inherited either file, open for writing, would keep it from running
	must(t, os.WriteFile(filepath.Join(own, "mwrpctl"), program, 0o700))
	must(t, os.WriteFile(filepath.Join(own, "mwrpd"), []byte("#!/bin/sh\necho $$ \"$2\" >note\nexec \"$BIN/mwrpd\" \"$@\"\n"), 0o700))
	syscall.ForkLock.RUnlock()
	must(t, os.WriteFile(filepath.Join(own, "units.csv"), []byte("unit,member,market,group\nA,Acme,ISE,\n"), 0o600))

	l := &liveReplay{Cmd: exec.CommandContext(t.Context(), filepath.Join(own, "mwrpctl"), "replay", "--live", "--units", "units.csv", "-")}
	l.Dir, l.Env = own, append(os.Environ(), "BIN="+bin)
	stdin, err := l.StdinPipe()
	must(t, err)
	stderr, err := l.StderrPipe()
	must(t, err)
	must(t, l.Start())
	go func() {
		_, err := io.WriteString(stdin, "time,unit,event,book,quantity\n")
		for rows := strings.Repeat("2016-07-25 08:00:00,STRAY,order,,\n", 1000); err == nil; {
			_, err = io.WriteString(stdin, rows)
		}
	}()
	lines := bufio.NewReader(stderr)
	if line, _ := lines.ReadString('\n'); !strings.Contains(line, "STRAY is not in the units table") {
		t.Fatalf("the replay did not get going: %s", line)
	}
	note, err := os.ReadFile(filepath.Join(own, "note"))
	must(t, err)
	_, err = fmt.Sscan(string(note), &l.daemonPID, &l.dir)
	must(t, err)
	l.stderr, l.dir = lines, filepath.Dir(l.dir)
	return l
}

var must = testenv.Must

func TestALiveReplayThatIsCutShortLeavesNothing(t *testing.T) {
	for message, cut := range map[string]func(*liveReplay) error{
		"interrupted":             func(l *liveReplay) error { return l.Process.Signal(os.Interrupt) },
		"ended during the replay": func(l *liveReplay) error { return syscall.Kill(l.daemonPID, syscall.SIGKILL) },
	} {
		t.Run(message, func(t *testing.T) {
			l := startLive(t)
			must(t, cut(l))
			said, _ := io.ReadAll(l.stderr)
			_ = l.Wait()
			if l.ProcessState.ExitCode() != 1 || !strings.Contains(string(said), message) {
				t.Errorf("%v: %s", l.ProcessState, said)
			}
			if _, err := os.Stat(l.dir); !os.IsNotExist(err) {
				t.Errorf("%s is left: %v", l.dir, err)
			}
			if syscall.Kill(l.daemonPID, 0) == nil {
				t.Error("the daemon is still running")
			}
		})
	}
}
