package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// onRecords runs a command on a state directory, and returns its exit status and all that it printed.
func onRecords(dir, args string) (int, string) {
	var out bytes.Buffer
	root := newRoot()
	root.SetOut(&out)
	root.SetErr(&out)
	root.SetArgs(append(strings.Fields(args), "--state-dir", dir))
	return cli.Run(root), out.String()
}

func TestCommandsThatReadRecords(t *testing.T) {
	const golden = "../../internal/store/testdata/v1"
	for _, c := range []struct {
		args         string
		status       int
		want, absent string
	}{
		{"triggers", 0, "1,001  1,000/day  delete-and-block", ""},
		{"triggers --member acme --until 2016-07-25T09:30:00.02", 0, "DESK", "A2"},
		{"triggers --target nobody --json", 0, `"triggers": []`, ""},
		{"triggers --json", 0, `"time": "2016-07-25T09:30:00.011-04:00",` + "\n" + `      "target": "DESK"`, ""},
		{"triggers --since noon", 2, "--since", ""},
		{"audit --kind command --from 5", 0, `set-limit New orders-simple 70/60s block (was 20,000/1s block) by ops: "asked by phone"`, "add-unit"},
		{"audit --kind nonsense", 2, "unknown kind", ""},
		{"explain --trigger 1", 0, "simple order from A2, the engine's event 11", ""},
		{"explain b1", 0, "simple fill of 401 contracts for B1", ""},
		{"explain A2", 0, `by ops: "asked by phone"`, "window"},
		{"explain New", 1, "New has had no trigger", ""},
		{"explain", 2, "give either", ""},
		{"verify", 0, "3 of 3 triggers confirmed", ""},
		{"journal export --member Bolt", 0, "B1,fill,simple,401", "A1"},
		{"settings export --at 2016-07-25T09:30:00.001", 0, "DESK,orders-simple,10,5", "New"},
		{"settings export", 0, "New,orders-simple,70,60", ""},
		{"watch --from 99", 1, "past the audit log", ""},
	} {
		status, out := onRecords(golden, c.args)
		if status != c.status || !strings.Contains(out, c.want) || c.absent != "" && strings.Contains(out, c.absent) {
			t.Errorf("%s: status %d\n%s", c.args, status, out)
		}
	}
	if status, out := onRecords(t.TempDir(), "audit"); status != 1 || !strings.Contains(out, "is not a state directory") {
		t.Errorf("status %d\n%s", status, out)
	}
}

func TestVerifyFailsOnAnAlteredLog(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Orders("A1", 11)
	d.Close()
	log, err := os.ReadFile(d.Dir.Audit())
	if err == nil {
		err = os.WriteFile(d.Dir.Audit(), bytes.Replace(log, []byte(`"value":11`), []byte(`"value":10`), 1), 0o600)
	}
	if status, out := onRecords(string(d.Dir), "verify --json"); err != nil || status != 1 || !strings.Contains(out, `"seq": 3`) {
		t.Errorf("%v, status %d\n%s", err, status, out)
	}
}

func TestWatchResumesAndFollows(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	d.Orders("A1", 11)
	d.Sync()
	printed, pipe := io.Pipe()
	ctx, cancel := context.WithCancel(t.Context())
	root, status := newRoot(), make(chan int, 1)
	root.SetContext(ctx)
	root.SetOut(pipe)
	root.SetArgs([]string{"watch", "--member", "Acme", "--from", "3", "--json", "--state-dir", string(d.Dir)})
	go func() { status <- cli.Run(root); pipe.Close() }()

	d.Send("B1", "", rule.ContractsSimple, 1001)
	d.Do(rule.Command{Op: rule.OpReset, Target: "DESK"})
	d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
	lines := bufio.NewScanner(printed)
	for _, want := range []uint64{3, 5, 6} {
		var r record.Record
		if !lines.Scan() || json.Unmarshal(lines.Bytes(), &r) != nil || r.Seq != want {
			t.Errorf("expected record %d: %s", want, lines.Text())
		}
	}
	cancel()
	if <-status != 0 {
		t.Error("an interrupted watch failed")
	}
}
