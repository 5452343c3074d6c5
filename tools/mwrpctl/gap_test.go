package main

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

type answer struct {
	args   string
	status int
	want   []string
}

func expectAnswers(t *testing.T, d *storetest.Daemon, answers []answer) {
	t.Helper()
	for _, a := range answers {
		status, out := onRecords(string(d.Dir), a.args)
		for _, want := range a.want {
			if status != a.status || !strings.Contains(out, want) {
				t.Errorf("%s: status %d, want %d and %q\n%s", a.args, status, a.status, want, out)
			}
		}
	}
}

var killA1 = rule.Command{Op: rule.OpKill, Target: "A1", Limit: rule.Limit{Action: rule.Block}}

func TestCommandsGoOnPastARecordedGap(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Orders("A1", 2)
	d.Gap(func() {
		d.Do(rule.Command{Op: rule.OpAddUnit, Target: "New"})
		d.Orders("New", 2)
		d.Do(killA1)
	})
	d.Orders("New", 1)
	d.Send("B1", "", rule.ContractsSimple, 1001)
	d.Close()
	const said = "audit records 2 to 4 are missing, in a recorded gap: a backup was restored"
	expectAnswers(t, d, []answer{
		{"audit", 0, []string{said, "gap: audit records 2 to 4", "trigger 2:"}},
		{"triggers", 0, []string{said, "B1"}},
		{"triggers --json", 0, []string{`"id": 2`, `"gaps": [`, `"recorded": true`}},
		{"explain B1", 0, []string{said, "fill of 1,001 contracts"}},
		{"explain A1", 1, []string{"has no trigger 1, but it may have lost it"}},
		{"journal export", 0, []string{said, "New,order", "B1,fill"}},
		{"settings export", 0, []string{"DESK,orders-simple"}},
		{"verify", 1, []string{said, "--accept-gap 2"}},
		{"verify --json", 1, []string{`"kind": "missing"`, `"gaps": [`}},
		{"verify --accept-gap 3", 1, []string{said}},
		{"verify --accept-gap 2", 0, []string{said, "1 of 1 trigger confirmed", "3 to 4"}},
	})

	// A gap hides no later harm.
	d.LoseLine(5)
	expectAnswers(t, d, []answer{{"verify", 1, []string{"audit record 5 is missing"}}})
}

func TestCommandsGoOnPastALostLine(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Do(rule.Command{Op: rule.OpAddUnit, Target: "New"})
	d.Do(rule.Command{Op: rule.OpReset, Target: "New"})
	d.Do(killA1)
	d.Send("B1", "", rule.ContractsSimple, 1001)
	d.Close()
	d.LoseLine(2)
	const said = "warning: audit record 2 is missing"
	answers := []answer{
		{"audit", 0, []string{said, "reset New"}},
		{"triggers", 0, []string{said, "A1", "B1"}},
		{"explain A1", 0, []string{said, "this trigger"}},
		{"explain B1 --json", 0, []string{said, `"gaps": [`}},
		{"verify", 1, []string{"audit record 2 is missing"}},
	}
	expectAnswers(t, d, answers)
	for _, name := range []string{"journal", "checkpoints", "evidence"} {
		if err := os.RemoveAll(filepath.Join(string(d.Dir), name)); err != nil {
			t.Fatal(err)
		}
	}
	expectAnswers(t, d, append(answers, answer{"settings export", 0, []string{said, "DESK"}}, answer{"journal export", 0, []string{said, "A1,kill"}}))
}

func TestCommandsSayThatTheLogEndsTooEarly(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Do(killA1)
	d.Close()
	d.LoseLine(3)
	expectAnswers(t, d, []answer{{"triggers", 0, []string{"no triggers", "audit record 3 is missing: the log ends too early"}}})
}

func TestWatchPutsAHoleIntoItsFeed(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Do(killA1)
	d.Send("B1", "", rule.ContractsSimple, 1001)
	d.Close()
	d.LoseLine(3)
	printed, pipe := io.Pipe()
	ctx, cancel := context.WithCancel(t.Context())
	root, status := newRoot(), make(chan int, 1)
	root.SetContext(ctx)
	root.SetOut(pipe)
	root.SetErr(io.Discard)
	root.SetArgs([]string{"watch", "--member", "Bolt", "--from", "1", "--json", "--state-dir", string(d.Dir)})
	go func() { status <- cli.Run(root); pipe.Close() }()
	lines := bufio.NewScanner(printed)
	for _, want := range []string{`"changes":[`, `"gap":{"from":3,`, `"verdict":{"id":2,`} {
		if !lines.Scan() || !strings.Contains(lines.Text(), want) {
			t.Errorf("expected %s: %s", want, lines.Text())
		}
	}
	cancel()
	if <-status != 0 {
		t.Error("an interrupted watch failed")
	}
}
