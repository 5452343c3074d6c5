package main

import (
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// TestScripts runs testdata/*.txtar against the real programs. Beyond
// testscript's own commands, a script has:
//
//	exits STATUS PROGRAM ARG...  runs a program that must end with this status
//	daemon ARG...                starts mwrpd on the events' clock
//	daemon kill
//	orders UNIT N TIME           sends simple orders at a time of 25 July 2016
func TestScripts(t *testing.T) {
	bin := testenv.Build(t, "mwrpd", "mwrpctl")
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("PATH", bin+string(filepath.ListSeparator)+env.Getenv("PATH"))
			env.Setenv("MWRP_RUN_DIR", testenv.RunDir(t))
			env.Setenv("EXAMPLES", filepath.Join(testenv.Root(t), "examples"))
			env.Values[scriptDaemon{}] = &scriptDaemon{path: filepath.Join(bin, "mwrpd")}
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exits": scriptExits, "capture": scriptCapture, "daemon": scriptStart, "orders": scriptOrders,
		},
	})
}

type scriptDaemon struct {
	path string
	*launch.Daemon
}

func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); !errors.As(err, &exit) || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("want status %s, got %v", args[0], err)
	}
}

// scriptCapture sets a variable to the first group of a pattern in the last command's output.
func scriptCapture(ts *testscript.TestScript, _ bool, args []string) {
	found := regexp.MustCompile("(?m)" + args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if found == nil {
		ts.Fatalf("the output has no %s", args[1])
	}
	ts.Setenv(args[0], found[1])
}

func scriptStart(ts *testscript.TestScript, _ bool, args []string) {
	d := ts.Value(scriptDaemon{}).(*scriptDaemon)
	if len(args) == 1 && args[0] == "kill" {
		d.Kill()
		return
	}
	runDir, stateDir := ts.Getenv("MWRP_RUN_DIR"), ts.MkAbs("state")
	cmd := exec.Command(d.path, append([]string{"--run-dir", runDir, "--state-dir", stateDir, "--clock", "events"}, args...)...)
	cmd.Dir = ts.MkAbs(".")
	var err error
	d.Daemon, err = launch.StartCommand(cmd, runDir, stateDir)
	ts.Check(err)
	ts.Defer(d.Kill)
}

func scriptOrders(ts *testscript.TestScript, _ bool, args []string) {
	n, err := strconv.Atoi(args[1])
	ts.Check(err)
	at, err := time.Parse(time.RFC3339Nano, "2016-07-25T"+args[2]+"-04:00")
	ts.Check(err)
	gate, err := engine.Open(ts.Getenv("MWRP_RUN_DIR"), engine.Options{MaxWait: time.Minute, Yield: true})
	ts.Check(err)
	defer gate.Close()
	unit, err := gate.Lookup(args[0])
	ts.Check(err)
	accepted, last := 0, gate.LastSeq()
	for i := range uint64(n) {
		if gate.Order(unit, engine.Simple, at.UnixNano(), last+1+i) == engine.Accepted {
			accepted++
		}
	}
	if !gate.Sync() {
		ts.Fatalf("the daemon did not judge the orders")
	}
	fmt.Fprintln(ts.Stdout(), accepted, "accepted")
}
