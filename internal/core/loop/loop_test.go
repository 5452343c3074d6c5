package loop_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// pair returns two engines that have joined A's program, whose limit is out of reach.
func pair(t *testing.T, ringSlots int) (r *heap.Rig, first, second *gate.Gate) {
	r = heap.NewRig(t, ringSlots, heap.Settings(rule.MaxLimit, 1)).Up()
	first, second = r.Gate(0), r.Gate(1)
	first.Order(heap.A, 0, r.Wall, 0)
	second.Order(heap.A, 0, r.Wall, 0)
	r.Run()
	return r, first, second
}

func TestTheLoopDoesNotAllocate(t *testing.T) {
	s := heap.Settings(1, 1)
	s.Limits[0].Action, s.Limits[0].Warn = rule.Notify, 50
	s.Limits = append(s.Limits, rule.LimitRow{Target: "B", Limit: rule.Limit{Limit: 30, Period: rule.Day, Action: rule.DeleteAndBlock}})
	for i := range int64(30) { // some take effect in each run
		from := time.Date(2016, 7, 25, 12, 0, 0, 0, time.UTC).UnixNano() + (i+1)*int64(time.Second)
		s.Limits = append(s.Limits, rule.LimitRow{Target: "M", Count: rule.QuantityCap, Limit: rule.Limit{Limit: uint64(i), Action: rule.Reject}, From: from})
	}
	r := heap.NewRig(t, 64, s).Up()
	gates := []*gate.Gate{r.Gate(0), r.Gate(1)}
	// The first run warms up, and B is blocked in the second.
	allocs := testing.AllocsPerRun(1, func() {
		for range 10 {
			r.Pass(2 * time.Second)
			for _, g := range gates {
				g.Cross(heap.A, heap.B, 0, r.Wall, 0)
			}
			r.Run()
		}
	})
	want(t, "allocations", allocs, 0)
	want(t, "state", r.Loop.View().Unit(heap.B).State, rule.Deleted)
	want(t, "triggers", r.Loop.View().Stats().Triggers, 16)
	want(t, "plans that are left", len(r.Loop.View().Plans()), 0)
}

func TestRingsAreMergedByTime(t *testing.T) {
	r, first, second := pair(t, 2048)
	for seq := range uint64(1500) {
		g := first
		r.Pass(1)
		if seq%7 == 0 || seq > 1100 {
			g = second
		}
		g.Order(heap.A, 0, r.Wall, seq)
	}
	r.Run()
	events := r.Journal(2)
	want(t, "events", len(events), 1500)
	for i, e := range events {
		want(t, "sequence number", e.Seq, uint64(i))
	}
}

func TestAFloodingEngineStarvesNobody(t *testing.T) {
	const ringSlots = 1024
	r, flooder, other := pair(t, ringSlots)
	seat, status, stuck := r.Seats[0], &r.Table.Seats[0], r.Wall
	r.Pass(time.Microsecond)
	other.Order(heap.A, 0, r.Wall, 7)
	for r.Table.Seats[1].Seq != 7 {
		for seat.Head-status.Cursor < ringSlots/2 {
			flooder.Order(heap.A, 0, stuck, 0)
		}
		r.Loop.Step()
		if r.Arena.Position > 3*ringSlots {
			t.Fatal("the other engine's order waits behind three rings of the flood")
		}
	}
}

func TestAnEngineThatStopsInsideASendHoldsNobodyUp(t *testing.T) {
	r, _, other := pair(t, 16)
	r.Do(rule.Command{Op: rule.OpSetLimit, Target: "A", Limit: rule.Limit{Limit: 40, Period: rule.Second, Action: rule.Block}})
	seat := r.Seats[0]
	seat.Ring.Stage(seat.Head, uint64(r.Wall), 0, heap.A)
	seat.Head++
	seat.Sums[layout.ProgramOf(r.Table.Flags[heap.A])].Counts[0].Sent++
	accepted := 0
	for other.Order(heap.A, 0, r.Wall, 0) == gate.Accepted {
		accepted++
	}
	want(t, "accepted", accepted, 39)
	want(t, "time-outs", r.Seats[1].Timeouts, 0)
	r.Loop.Detach(0)
	want(t, "attached", r.Table.Active, 1<<1)
}

func TestACommandComesAfterAllThatWasSent(t *testing.T) {
	r, first, second := pair(t, 2048)
	for range 1000 {
		first.Order(heap.A, 0, r.Wall, 0)
	}
	r.Pass(1)
	second.Order(heap.A, 0, r.Wall, 0)
	r.Loop.Step() // reads the second ring to its end, and leaves that event pending
	second.Order(heap.A, 0, r.Wall, 0)
	r.Do(rule.Command{Op: rule.OpKill, Target: "A", Limit: rule.Limit{Action: rule.Block}})
	want(t, "events before the kill", r.Arena.Position, 1004)
}

func TestASnapshotIsTheStateAtItsFreeze(t *testing.T) {
	r, g, _ := pair(t, 64)
	trade := func() {
		for range 500 {
			r.Pass(3 * time.Millisecond)
			g.Order(heap.A, 0, r.Wall, 0)
			r.Run()
		}
	}
	s := r.Loop.NewSnapshot()
	for range 2 {
		trade()
		state, position := r.Loop.View().Dump(nil), r.Arena.Position
		r.Loop.Freeze(s)
		trade()
		s.Copy()
		trade()
		r.Loop.Thaw()
		dump, ok := s.Dump()
		want(t, "the same state", ok && bytes.Equal(dump, state), true)
		want(t, "position", s.Position, position)
	}
}
