package rule_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// These tests run the machine against its fixed sizes.

func steady(unit uint32, from, step int64, n int) []rule.Event {
	events := make([]rule.Event, n)
	for i := range events {
		events[i] = rule.Event{Time: from + int64(i)*step, Unit: unit, Amount: 1}
	}
	return events
}

func heavyAndLight(limit uint64) rule.Settings {
	return rule.Settings{Policy: rule.DefaultPolicy(), Limits: []rule.LimitRow{
		{Target: "Heavy", Limit: rule.Limit{Limit: limit, Period: rule.Second, Action: rule.Block}},
		{Target: "Light", Limit: rule.Limit{Limit: 1000, Period: rule.Second, Action: rule.Block}},
	}}
}

// crowd returns n units, in one group or each alone.
func crowd(n int, group string) rule.Settings {
	s := rule.Settings{Policy: rule.DefaultPolicy()}
	for i := range n {
		s.Units = append(s.Units, rule.UnitRow{Unit: fmt.Sprint("U", i), Member: "Acme", Group: group})
	}
	return s
}

func TestFullPoolBlocksNobodyWronglyAndSparesLightMembers(t *testing.T) {
	const limit = 200_000 // five times what the pool holds
	r := configured(t, rule.Capacity{Units: 2, PoolBytes: rule.MinPoolBytes}, heavyAndLight(limit))
	heavy, light := r.unit("Heavy"), r.unit("Light")

	// Both send exactly their limits for three seconds.
	now := open
	for ms := uint64(1); ms <= 3000; ms, now = ms+1, now+second/1000 {
		if records := r.apply(append(steady(light, now, 0, 1), steady(heavy, now, second/limit, limit/1000)...)...); len(records) > 0 {
			t.Fatalf("a member at its limit got %+v", records)
		}
		if c, want := r.count("Heavy", rule.OrdersSimple), min(ms*limit/1000, limit); c.Value > want || c.Value+c.Slack < want {
			t.Fatalf("the heavy count is %d with slack %d, and truly %d", c.Value, c.Slack, want)
		}
		if c := r.count("Light", rule.OrdersSimple); c.Value != min(ms, 1000) || c.Slack != 0 {
			t.Fatalf("the light count is %d with slack %d after %d ms", c.Value, c.Slack, ms)
		}
	}
	if r.Stats().Coarsened == 0 {
		t.Fatal("the pool never ran out")
	}
	if records := r.apply(steady(light, now-1, 0, 1)...); len(records) != 1 || records[0].Value != 1001 {
		t.Fatalf("the light member's extra order got %+v", records)
	}
	slack := r.count("Heavy", rule.OrdersSimple).Slack
	for sent := uint64(0); r.Open(heavy); sent++ {
		if sent > slack {
			t.Fatalf("the heavy member is past its limit by more than its slack, %d", slack)
		}
		r.apply(steady(heavy, now-1, 0, 1)...)
	}
}

func TestPoolWithFewerBucketsThanBusyCounts(t *testing.T) {
	const units = 2000
	r := configured(t, rule.Capacity{Units: units, PoolBytes: rule.MinPoolBytes}, crowd(units, ""))
	for u := uint32(1); u <= units; u++ {
		events := steady(u, open+int64(u)*10, 1, 3)
		for i := range events {
			events[i].Count, events[i].Amount = rule.ContractsSimple, 33_333
		}
		if records := r.apply(events...); len(records) > 0 {
			t.Fatalf("a member below its limit got %+v", records)
		}
	}
	r.restart()
	for u := range units {
		if c := r.count(fmt.Sprint("U", u), rule.ContractsSimple); c.Value > 99_999 || c.Value+c.Slack < 99_999 {
			t.Fatalf("a count of 99999 is %d with slack %d", c.Value, c.Slack)
		}
	}
}

func TestTooSmallAPoolIsRefused(t *testing.T) {
	if _, err := rule.New(rule.Capacity{Units: 1, PoolBytes: rule.MinPoolBytes - 1}, rule.DefaultPolicy(), zone.Load); err == nil {
		t.Fatal("no error")
	}
}

// rollsBack checks that a batch fits in the undo log and in Records, and can be undone.
func rollsBack(t *testing.T, r *rig, events []rule.Event, wantRecords int) {
	t.Helper()
	before, room := r.Dump(nil), cap(r.Triggers())
	r.Apply(events)
	if len(r.Triggers()) != wantRecords || cap(r.Triggers()) != room {
		t.Errorf("%d records in room for %d, want %d in room for %d", len(r.Triggers()), cap(r.Triggers()), wantRecords, room)
	}
	if !bytes.Equal(r.restart().Dump(nil), before) {
		t.Error("the rollback did not give the last commit")
	}
}

func TestTheWorstRoundsFitInTheUndoLog(t *testing.T) {
	const units = 2000
	full := rule.Capacity{Units: units, PoolBytes: 8 << 20}
	none := func(c rule.Count, a rule.Action) rule.LimitRow {
		return rule.LimitRow{Target: "G", Count: c, Limit: rule.Limit{Period: rule.Second, Action: a}}
	}
	t.Run("a large group rises through every state", func(t *testing.T) {
		s := crowd(units, "G")
		s.Limits = []rule.LimitRow{none(0, rule.Block), none(1, rule.DeleteDayAndBlock), none(2, rule.DeleteAndBlock), none(5, rule.RemoveQuotes)}
		events := steady(1, open, 1, 4)
		for i := range events {
			events[i].Count = s.Limits[i].Count
		}
		rollsBack(t, configured(t, full, s), events, 4)
	})
	t.Run("a large group in shadow mode triggers every day", func(t *testing.T) {
		s := crowd(units, "G")
		s.Policy.Shadow[rule.ISE], s.Limits = true, []rule.LimitRow{none(0, rule.Block)}
		rollsBack(t, configured(t, full, s), steady(1, open+3600*second, day, rule.MaxBatch), rule.MaxBatch)
	})
	t.Run("every limit ends and every count clears", func(t *testing.T) {
		r := configured(t, full, crowd(units, ""))
		for i := range uint32(units * 5) {
			u, c := i/5+1, rule.Count(i%5)
			r.mustDo(rule.Command{
				Op: rule.OpSetLimit, Time: open, Target: string(r.UnitName(u)), Count: c,
				Limit: rule.Limit{Limit: 9, Action: rule.Block}, Until: open + int64(1+i%100)*second,
			})
			r.apply(rule.Event{Time: open, Unit: u, Count: c, Amount: 1})
		}
		rollsBack(t, r, steady(1, open+day, day, rule.MaxBatch), 0)
	})
	t.Run("both sides of every fill warn and notify", func(t *testing.T) {
		s := crowd(units, "")
		for _, u := range s.Units {
			s.Limits = append(s.Limits, rule.LimitRow{Target: u.Unit, Count: rule.ContractsSimple, Limit: rule.Limit{Period: rule.Second, Action: rule.Notify, Warn: 1}})
		}
		events := make([]rule.Event, rule.MaxBatch)
		for i := range uint32(len(events)) {
			events[i] = rule.Event{Time: open, Unit: 2*i + 1, Contra: 2*i + 2, Count: rule.ContractsSimple, Amount: rule.MaxQuantity}
		}
		rollsBack(t, configured(t, full, s), events, 4*rule.MaxBatch)
	})
}

func TestEventsAllocateNothing(t *testing.T) {
	s := crowd(1000, "")
	rng := rand.New(rand.NewPCG(1, 2))
	s.Policy.Shadow[rule.Gemini], s.Policy.MinPeriod = true, rule.Millisecond
	for i := range s.Units {
		s.Units[i].Market = rule.Market(i % rule.NumMarkets)
	}
	s.Limits = randomLimits(rng, s.Units)
	r := configured(t, rule.Capacity{Units: 1000, PoolBytes: rule.MinPoolBytes}, s)
	now, events := open, make([]rule.Event, rule.MaxBatch)
	var triggers uint64
	// One run, after one to warm up, so that no allocation is averaged away.
	allocs := testing.AllocsPerRun(1, func() {
		triggers, now = r.Stats().Triggers, now+day
		for range 100 {
			for i := range events {
				now += 1000
				events[i] = rule.Event{Time: now - rng.Int64N(2)*1e6, Unit: 1 + rng.Uint32N(1000), Contra: rng.Uint32N(2), Count: rule.Count(rng.IntN(6)), Amount: 1}
			}
			r.Apply(events)
			r.idle(16)
			r.Commit()
			r.ClearChanges()
		}
	})
	if stats := r.Stats(); allocs != 0 || stats.Triggers == triggers || stats.Coarsened == 0 {
		t.Fatalf("%v allocations, in a run that should trigger and merge: %+v", allocs, stats)
	}
}

func TestWildTimesNeitherHangNorDamage(t *testing.T) {
	r := configured(t, small, heavyAndLight(5))
	for _, at := range []int64{math.MinInt64, open, math.MinInt64, math.MaxInt64, math.MaxInt64, open} {
		r.apply(rule.Event{Time: at, Unit: 1, Count: rule.ContractsSimple, Amount: 1})
		r.restart()
	}
	if late, value := r.Stats().Late, r.count("Heavy", rule.ContractsSimple).Value; late != 3 || value != 2 || r.Clock() != rule.MaxTime {
		t.Fatalf("%d late, a count of %d, and the clock at %d", late, value, r.Clock())
	}
}

func TestCommandsBeforeTheFirstEventDoNotStartTheClock(t *testing.T) {
	r := configured(t, small, heavyAndLight(5))
	r.mustDo(rule.Command{Op: rule.OpSkew})
	r.mustDo(rule.Command{Op: rule.OpSetLimit, Target: "Light", Limit: rule.Limit{Period: rule.Second, Action: rule.Block}})
	if records := r.mustDo(rule.Command{Op: rule.OpKill, Target: "Heavy", Limit: rule.Limit{Action: rule.Block}}); records[0].Time != 0 {
		t.Errorf("the kill is dated %v", time.Unix(0, records[0].Time))
	}
	first := time.Date(1950, 1, 3, 15, 0, 0, 0, time.UTC).UnixNano()
	if records := r.restart().apply(steady(r.unit("Light"), first, 0, 1)...); len(records) != 1 || records[0].Time != first {
		t.Errorf("the first order got %+v", records)
	}
}
