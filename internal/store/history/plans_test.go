package history

import (
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

var (
	ten       = storetest.Morning.Add(30 * time.Minute)
	aMillion  = rule.Limit{Limit: 1_000_000, Period: rule.Day, Action: rule.Block}
	twoTrades = rule.Limit{Limit: 2, Period: 60 * rule.Second, Action: rule.Block}
	aHundred  = rule.Limit{Limit: 100, Action: rule.Reject}
)

// planned plans two limits for ten o'clock, one by a command and one by the settings, and breaks both.
func planned(t *testing.T, tamper func(*record.Record) bool) *storetest.Daemon {
	d := storetest.Start(t, config.Default().Journal)
	d.TamperWithPlans(tamper)
	d.Do(rule.Command{Op: rule.OpPlanLimit, Target: "desk", Count: rule.Notional, Limit: aMillion, From: ten.UnixNano()})
	d.Now = d.Now.Add(time.Minute)
	s := d.Machine.Settings()
	s.Limits = append(s.Limits, rule.LimitRow{Target: "B1", Count: rule.Trades, Limit: twoTrades, From: ten.UnixNano()})
	d.Do(rule.Command{Op: rule.OpSettings, Settings: &s})
	d.Fill("A1", "B1", 1, 900_000) // nothing is counted before there is a limit
	d.Now = ten
	d.Fill("A1", "B1", 2, 600_000)
	d.Fill("A2", "", 3, 0)
	d.Fill("A2", "", 4, 400_001)
	d.Fill("B1", "B1", 5, 70)
	d.Close()
	return d
}

func described(dir store.Dir, f audit.Filter) (text string) {
	check(audit.Each(dir.Audit(), 1, f, func(r *record.Record) error {
		r.By = nil
		text += Describe(r) + "\n"
		return nil
	}))
	return text
}

func TestExplainTradesAndNotionalUnderPlannedLimits(t *testing.T) {
	d := planned(t, nil)
	const inForce, by = "in force from 2016-07-25 10:00:00.000, as planned ", ` by ops: "asked by phone"`
	for target, want := range map[string]string{
		"DESK": "A1:1:600000 A2:1:400001 4 worth 400001, " + inForce + "at 2016-07-25 09:30:00.000" + by,
		"B1":   "B1:3:3 5 worth 70, " + inForce + "in the exchange's settings at 2016-07-25 09:31:00.000" + by,
	} {
		e, got := must(Explain(d.Dir, target, 0)), ""
		for _, s := range e.Window.Units {
			got += fmt.Sprintf("%s:%d:%d ", s.Unit, s.Events, s.Amount)
		}
		got += fmt.Sprintf("%d worth %d, %s", e.Window.Crossed.Amount, e.Window.Crossed.Value, e.LimitOrigin())
		if got != want || e.Window.Missing != 0 {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
	if r := must(Verify(d.Dir)); r.Problem != nil || r.Confirmed != 2 {
		t.Errorf("%+v", r)
	}

	// The audit log alone says what was in force.
	check(os.RemoveAll(filepath.Join(string(d.Dir), "checkpoints")))
	for range 2 {
		again := storetest.New(t, string(d.Dir), config.Default().Journal)
		again.Close()
		if got, want := again.Machine.Settings(), d.Machine.Settings(); !reflect.DeepEqual(got, want) || again.State().Seq != d.State().Seq {
			t.Errorf("recovered %+v, want %+v", got, want)
		}
		check(os.RemoveAll(d.Dir.Journal()))
	}
	for at, want := range map[time.Time]int64{ten.Add(-1): ten.UnixNano(), ten: 0} {
		if rows := settingsAt(d.Dir, at).Limits; len(rows) != 4 || rows[3].From != want {
			t.Errorf("at %v: %+v", at, rows)
		}
	}
}

func TestVerifyHoldsPlannedRecordsAgainstTheRule(t *testing.T) {
	for want, tamper := range map[string]func(*record.Record) bool{
		"audit record 4 is different: it has the planned limit of DESK notional 1,000,001/day": func(r *record.Record) bool { r.Command.Limit.Limit++; return true },
		"after event 1 the rule gives nothing":                                                 func(r *record.Record) bool { r.Command.From--; return true },
		"a record is missing after audit record 4: after event 1 the rule gives the planned limit of B1 trades 2/60s": func(r *record.Record) bool {
			return r.Command.Target != "B1"
		},
	} {
		if p := must(Verify(planned(t, tamper).Dir)).Problem; p == nil || !strings.Contains(p.Detail, want) {
			t.Errorf("found %+v, want %s", p, want)
		}
	}
}

func TestALogThatEndsAmongPlannedRecordsGetsTheRest(t *testing.T) {
	d := planned(t, nil)
	editLines(d.Dir, func(l [][]byte) [][]byte { return l[:4] })
	for _, name := range []string{"checkpoints", "journal", "evidence"} {
		check(os.RemoveAll(filepath.Join(string(d.Dir), name)))
	}
	for range 2 {
		again := storetest.New(t, string(d.Dir), config.Default().Journal)
		again.Record()
		again.Sync()
		again.Close()
		got := described(d.Dir, audit.Filter{Kinds: []record.Kind{record.KindPlanned}, Member: "bolt"})
		if r := must(Verify(d.Dir)); r.Problem != nil || r.Records != 5 || got != "planned limit of B1 trades 2/60s block from 2016-07-25 10:00:00.000\n" {
			t.Fatalf("%+v, and %q", r, got)
		}
	}
}

func TestAPlayerGrowsForPlans(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	for i := range 900 { // a player begins with room for 768
		target := fmt.Sprint("U", i/rule.MaxPlans)
		if i%rule.MaxPlans == 0 {
			d.Do(rule.Command{Op: rule.OpAddUnit, Target: target})
		}
		d.Do(rule.Command{Op: rule.OpPlanLimit, Target: target, Count: rule.Trades, Limit: twoTrades, From: ten.UnixNano() + int64(i)})
	}
	d.Now = ten
	d.Orders("A1", 1)
	d.Close()
	if r := must(Verify(d.Dir)); r.Problem != nil || r.Records != 1+9+2*900 {
		t.Errorf("%+v", r)
	}
}

func TestCapsAndPlansInWords(t *testing.T) {
	d := storetest.Start(t, config.Default().Journal)
	for _, c := range []rule.Command{
		{Op: rule.OpSetLimit, Limit: aHundred},
		{Op: rule.OpPlanLimit, From: ten.UnixNano()},
		{Op: rule.OpPlanLimit, Limit: aHundred, From: ten.UnixNano()},
		{Op: rule.OpWithdraw},
		{Op: rule.OpSetLimit},
	} {
		c.Target, c.Count = "b1", rule.QuantityCap
		d.Do(c)
	}
	d.Close()
	const want = `set-limit B1 max-quantity 100 reject
plan-limit B1 max-quantity none from 2016-07-25 10:00:00.000
plan-limit B1 max-quantity 100 reject from 2016-07-25 10:00:00.000 (in place of none)
withdraw B1 max-quantity 100 reject from 2016-07-25 10:00:00.000
set-limit B1 max-quantity none (was 100 reject)
`
	if got := described(d.Dir, audit.Filter{Target: "B1"}); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
