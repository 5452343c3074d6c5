package audit

import (
	"bytes"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

var update = flag.Bool("update", false, "write the golden log of a new kind of record")

// everyKind has a record of each kind. Among them they set every key but last_hash, which the golden
// log with gaps has. So a record may have more than a daemon would give it.
func everyKind() []*record.Record {
	ten := morning.Add(30 * time.Minute).UnixNano()
	low, high := rule.Limit{Limit: 4, Period: 250, Action: rule.Block, Warn: 80}, rule.Limit{Limit: 9, Period: rule.Day, Action: rule.Notify}
	plan := []rule.LimitRow{{Target: "DESK", Count: rule.Notional, Limit: high, From: ten, SetAt: morning.UnixNano()}}
	holds := []rule.Hold{{Unit: "A1", Time: morning, Action: rule.DeleteAndBlock, Quotes: true, Alone: true}}
	effect := func(kind record.Kind) *record.Record {
		return new(record.NewEffect(kind, &rule.Effect{Count: rule.Trades, Limit: high, Was: low, From: ten}, []byte("DESK"), []byte("Acme"), []byte("Oak")))
	}
	return []*record.Record{
		{Kind: record.KindStart, Daemon: &record.Daemon{Version: "2", PID: 7, From: "disk", ZoneData: "2026a", ExactLate: true, Tallies: record.TalliesNew}},
		{Kind: record.KindRole, Role: &record.Role{Name: record.Primary, Paired: true, Why: "promoted"}},
		{Kind: record.KindEngine, Engine: &record.Engine{Change: record.Retired, Seat: -1, EngineState: record.EngineState{Name: "ise-1", Seq: 9, Arrival: 2, Acked: 3}}},
		{Kind: record.KindCommand, Command: &rule.Command{Op: rule.OpSettings}, Settings: "after", Before: "before", Tables: "tables"},
		{
			Kind: record.KindCommand,
			Command: &rule.Command{
				Op: rule.OpPlanLimit, Time: 1, Seq: 2, Target: "desk", Count: rule.Notional, Limit: high, Until: ten + 1, From: ten, Before: ten - 1, Value: 3, Skew: 4,
			},
			Outcome: &rule.Outcome{
				Target: "DESK", Program: "DESK", Members: []string{"Acme"}, Owner: "Oak", Count: "notional", Was: low,
				Planned: true, Withdrawn: plan, Waiting: plan, Permanent: high, WasUntil: ten, Skipped: "why",
			},
			By: &record.Actor{User: "mwrp", UID: 1000, PID: 8, Host: "east-2", Message: 5, Given: morning, Early: true},
		},
		{
			Kind:    record.KindProposal,
			Command: &rule.Command{Op: rule.OpEnable, Target: "DESK", KeepCounts: true, Only: rule.OnlyOrders, KeepHolds: true, Trigger: 1},
			Outcome: &rule.Outcome{Units: []string{"A2"}, Cleared: []rule.CountValue{{Count: rule.Trades, Value: 5}}, Holds: holds, Kept: holds, Refused: true, Trigger: 1},
			By:      &record.Actor{User: "mwrp-web", Account: "ada", Reason: "asked by phone", RequestedBy: "Bo", ProposedBy: "cy"},
		},
		{Kind: record.KindWarning, Trigger: &record.Trigger{Target: "DESK", Program: "DESK", Value: 4, Limit: low}},
		{Kind: record.KindTrigger, Trigger: fullTrigger().Trigger, By: &record.Actor{User: record.MemberUser, Member: "Acme", Engine: "ise-1"}},
		effect(record.KindPlanned),
		effect(record.KindReverted),
		{Kind: record.KindRejections, Rejections: &record.Rejections{From: morning, To: morning.Add(time.Second), Incomplete: true, Units: []record.UnitRejections{
			{Unit: "A1", Member: "Acme", Rejected: record.Rejected{Limit: 1, Kill: 2, Unavailable: 3, Price: 4, Other: 5, Quotes: 6}},
		}}},
		{Kind: record.KindAlarmRaised, Alarm: &record.Alarm{Name: "disk", Detail: "it is full"}},
		{Kind: record.KindAlarmCleared, Alarm: &record.Alarm{Name: "disk"}},
		{Kind: record.KindGap, Gap: &record.Gap{From: 14, Cause: "lost", Found: morning}},
		{Kind: record.KindStop, Daemon: &record.Daemon{Version: "2", PID: 7}},
	}
}

func TestGoldenKinds(t *testing.T) {
	const golden = "testdata/v1-kinds.jsonl"
	written, copied := filepath.Join(t.TempDir(), "written"), filepath.Join(t.TempDir(), "copied")
	for i, r := range everyKind() {
		r.Seq, r.Time, r.Position = uint64(i+1), morning, uint64(10*i)
		add(written, r)
	}
	if _, err := os.Stat(golden); err != nil && *update {
		check(os.WriteFile(golden, must(os.ReadFile(written)), 0o644))
	}
	var kinds []record.Kind
	check(Each(golden, 1, Filter{}, func(r *record.Record) error {
		kinds = append(kinds, r.Kind)
		add(copied, r)
		return nil
	}))
	for _, path := range []string{written, copied} {
		if got := must(os.ReadFile(path)); !bytes.Equal(got, must(os.ReadFile(golden))) {
			t.Errorf("the log that was %s is now\n%s", filepath.Base(path), got)
		}
	}
	for _, kind := range record.Kinds {
		if !slices.Contains(kinds, kind) {
			t.Errorf("no golden log has a record of kind %s: add one, and leave %s as it is", kind, golden)
		}
	}
}
