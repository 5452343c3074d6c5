package main

import (
	"strings"
	"syscall"
	"testing"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/testing/matchtest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestACommandToAStuckDaemonIsRefusedForGood(t *testing.T) {
	t.Parallel()
	d := matchtest.Daemon(t, testenv.RunDir(t), "A,orders-simple,1,1,block")
	run := func(want int, text, args string) {
		t.Helper()
		var out strings.Builder
		root := newRoot()
		root.SetOut(&out)
		root.SetErr(&out)
		root.SetArgs(append(strings.Fields(args), "--run-dir", d.RunDir))
		if got := cli.Run(root); got != want || !strings.Contains(out.String(), text) {
			t.Fatalf("%s: status %d\n%s", args, got, &out)
		}
	}
	must(t, d.Process.Signal(syscall.SIGSTOP))
	_, err := syscall.Wait4(d.Process.Pid, nil, syscall.WUNTRACED, nil)
	must(t, err)
	run(1, "nothing is changed", "kill A --reason drill")
	must(t, d.Process.Signal(syscall.SIGCONT))
	_, err = control.Call(d.RunDir, control.Request{Op: control.Sync})
	must(t, err)
	run(0, "no triggers", "triggers")
}
