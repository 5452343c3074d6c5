package status

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// statusAfter describes the rig's regions as they would be read later, if the daemon did nothing meanwhile.
func statusAfter(rig *heap.Rig, d time.Duration) *Status {
	// A reader goes by the host's monotonic clock and the rig's daemon by the rig's, so the daemon must get its base back.
	defer func(base int64) { rig.Arena.ClockBase = base }(rig.Arena.ClockBase)
	rig.Arena.ClockBase = rig.Wall + rig.Loop.View().Skew() + int64(d) - sched.Now()
	s := &Status{Units: map[string]*Unit{}, Programs: map[string]*Program{}}
	(&Reader{table: rig.Table, arena: rig.Arena, view: rig.Loop.View(), zone: time.UTC}).describe(s)
	return s
}

func checkJSON(t *testing.T, v any, holds []string, lacks ...string) {
	t.Helper()
	text, err := json.Marshal(v)
	if err != nil {
		t.Fatal(err)
	}
	for _, part := range holds {
		if !strings.Contains(string(text), part) {
			t.Errorf("%s is not in %s", part, text)
		}
	}
	for _, part := range lacks {
		if strings.Contains(string(text), part) {
			t.Errorf("%s is in %s", part, text)
		}
	}
}

func TestAPlanThatIsDueShowsAsInForce(t *testing.T) {
	one := time.Date(2016, 7, 25, 13, 0, 0, 0, time.UTC).UnixNano()
	daily := func(n uint64) rule.Limit { return rule.Limit{Limit: n, Action: rule.Block} }
	s := heap.Settings(100, rule.Day)
	s.Limits = append(s.Limits,
		rule.LimitRow{Target: "A", Count: rule.Trades, Limit: daily(7)},
		rule.LimitRow{Target: "A", Count: rule.Trades, From: one},
		rule.LimitRow{Target: "A", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 500, Action: rule.Reject}, From: one},
		rule.LimitRow{Target: "A", Count: rule.Notional, Limit: daily(9), From: one + int64(5*time.Hour)})
	rig := heap.NewRig(t, 64, s).Up()
	rig.Do(rule.Command{Op: rule.OpSetLimit, Target: "A", Limit: daily(200), Until: one + int64(5*time.Hour)})
	rig.Do(rule.Command{Op: rule.OpPlanLimit, Target: "A", Limit: daily(4), From: one})
	rig.Gate(0).Order(heap.A, rule.Simple, rig.Wall, 0)
	rig.Run()

	before := statusAfter(rig, 0)
	checkJSON(t, before.Programs["A"], []string{
		`"count":"orders-simple","value":1,"limit":200,`, `"count":"trades","value":0,"limit":7,`,
		`"removes":true,"effective":"2016-07-25T13:00:00Z","source":"table"}`, `"source":"operator","set_at":"2016-07-25T12:00:00Z"`,
	}, `"caps"`, `"due"`)
	checkJSON(t, before.Programs["B"], nil, `"planned"`)

	after := statusAfter(rig, 2*time.Hour).Programs["A"]
	checkJSON(t, after, []string{
		`"value":1,"limit":4,`, `"share":0.25,"counts"`, `"source":"operator","due":"2016-07-25T13:00:00Z"`,
		`"caps":[{"count":"max-quantity","limit":500,"source":"table","due":"2016-07-25T13:00:00Z"}]`, `"planned":[{"count":"notional"`,
	}, "trades", `"until"`)

	// Once the daemon has applied them, only the mark goes.
	rig.Pass(2 * time.Hour)
	rig.Run()
	checkJSON(t, statusAfter(rig, 0).Programs["A"], []string{`"value":1,"limit":4,`, `"limit":500,"source":"table"}]`}, "trades", `"until"`, `"due"`)
}

func TestRefusedUnitsAndUnstatedCalls(t *testing.T) {
	s := heap.Settings(100, rule.Day)
	s.Policy.Unlisted = rule.UnlistedRefuse
	rig := heap.NewRig(t, 64, s).Up()
	rig.Do(rule.Command{Op: rule.OpAddUnit, Target: "AA"})
	rig.Do(rule.Command{Op: rule.OpSetLimit, Target: "A", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 5, Action: rule.Reject}})
	rig.Gate(0).Order(heap.A, rule.Simple, rig.Wall, 0)
	rig.Run()

	st := statusAfter(rig, 0)
	checkJSON(t, st, []string{`"stray_units":1,"refused_units":1`})
	checkJSON(t, st.Units["A"], []string{`"unstated":{"orders":1,"fills":0}`}, "stray", "refused")
	if u := st.Units["AA"]; !u.Stopped() || u.Standing() != Refused || st.Units["A"].Standing() != "open" {
		t.Errorf("the stray unit is %+v", u)
	}
}
