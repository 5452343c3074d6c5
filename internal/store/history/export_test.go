package history

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/events"
	flow "github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func TestAnExportKeepsValuesCapsAndPlans(t *testing.T) {
	cfg := config.Default()
	d := storetest.Start(t, cfg.Journal)
	plan := func(op rule.Op, after time.Duration, limit rule.Limit) {
		d.Do(rule.Command{Op: op, Target: "B1", Count: rule.Notional, Limit: limit, From: storetest.Morning.Add(after).UnixNano()})
	}
	d.Orders("A1", 1)
	plan(rule.OpPlanLimit, time.Minute, rule.Limit{Limit: 99, Period: rule.Day, Action: rule.Notify})
	plan(rule.OpPlanLimit, 2*time.Minute, rule.Limit{Limit: 1, Period: rule.Day, Action: rule.Block})
	plan(rule.OpPlanLimit, 3*time.Minute, rule.Limit{})
	d.Do(rule.Command{Op: rule.OpSetLimit, Target: "DESK", Count: rule.NotionalCap, Limit: rule.Limit{Action: rule.Reject}})
	d.Orders("A1", 10)
	for minute := range 4 {
		d.Fill("B1", "", 1, 60)
		d.Fill("B1", "", 1, 40)
		if minute == 1 {
			plan(rule.OpWithdraw, 2*time.Minute, rule.Limit{})
		}
		d.Now = d.Now.Add(time.Minute)
	}
	d.Close()

	var table bytes.Buffer
	var said, got, want string
	note := func(text string) { said += text + "\n" }
	must(Export(&table, d.Dir, Selection{}, note))
	path := filepath.Join(t.TempDir(), "events.csv")
	check(os.WriteFile(path, table.Bytes(), 0o600))
	in, settings := must(events.Open(path, events.Options{Policy: cfg.Policy})), storetest.Settings()
	defer in.Close()
	for _, v := range must(flow.Play(in, settings, must(flow.NewLocal(&cfg, settings, note)), note)).Triggers {
		got += fmt.Sprintln(v.Time.UnixNano(), v.Target, v.Count, v.Value)
	}
	for _, r := range d.Triggers() {
		want += fmt.Sprintln(r.Time.UnixNano(), r.Trigger.Target, r.Trigger.Count, r.Trigger.Value)
	}
	if got != want || len(d.Triggers()) != 2 || strings.Count(said, "\n") != 1 || !strings.Contains(said, "written as 0") {
		t.Errorf("%sreplays to\n%swant\n%sand it said\n%s", &table, got, want, said)
	}

	// By then the plan is in the limits table, and no row can take it out.
	must(Export(&table, d.Dir, Selection{Since: storetest.Morning.Add(time.Second)}, note))
	if !strings.Contains(said, "withdraws the notional limit that was planned for B1 at 2016-07-25T09:32:00-04:00") {
		t.Errorf("it said\n%s", said)
	}
}
