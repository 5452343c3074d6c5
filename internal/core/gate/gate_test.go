package gate_test

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// offer asks about n orders, and returns how many had each verdict.
func offer(r *heap.Rig, g *gate.Gate, unit uint32, n int) (got [gate.Unlisted + 1]int) {
	for range n {
		got[g.Order(unit, 0, r.Wall, 0)]++
	}
	return got
}

func want[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func TestNoCallAllocates(t *testing.T) {
	for _, engines := range []int{1, 2} {
		s := heap.Settings(20, 1)
		s.Limits[0].Action, s.Policy.Modify = rule.DeleteAndBlock, rule.ModifyNone
		s.Limits = append(s.Limits, limit("M", rule.Notional, 1000), limit("M", rule.QuantityCap, 5), planned(limit("M", rule.Trades, 10), noon+int64(time.Hour)))
		r := heap.NewRig(t, 16, s).Up()
		g, peer := r.Gate(0), r.Gate(engines-1)
		if engines == 1 {
			g = peer
		}
		for _, g := range []*gate.Gate{g, peer} {
			g.Cross(heap.A, heap.B, 0, r.Wall, 0)
		}
		deletes := 0
		// One run only, since the average of many would round a rare allocation down.
		allocs := testing.AllocsPerRun(1, func() {
			for range 15 {
				g.Order(heap.A, 0, r.Wall, 0)
				g.Fill(heap.B, 0, 5, r.Wall, 0)
				g.Cross(heap.B, heap.B, 1, r.Wall, 0)
				g.CrossFill(heap.A, heap.B, 1, 5, r.Wall, 0)
				g.Curtail(heap.B, r.Wall, 0)
				g.Quote(heap.B)
				g.OrderSized(heap.M, 0, 5, 0, r.Wall, 0)
				g.CrossSized(heap.B, heap.M, 0, 6, 0, r.Wall, 0)
				g.FillValued(heap.M, 0, 5, 10, r.Wall, 0)
				g.Fill(heap.M, 0, 5, r.Wall, 0)
				g.Modify(heap.M, false, rule.Size{Quantity: 6}, r.Wall)
				if _, ok := g.NextDelete(); ok {
					deletes++
				}
			}
		})
		want(t, "allocations", allocs, 0)
		want(t, "deletes", deletes, 1)
	}
}

func TestCursorsWrap(t *testing.T) {
	for back := range uint64(20) {
		r := heap.NewRig(t, 8, heap.Settings(30, 1))
		r.StartAt(-back)
		accepted := 0
		for range 10 {
			accepted += offer(r, r.Up().Gate(0), heap.A, 5)[gate.Accepted]
		}
		want(t, "accepted", accepted, 31)
		want(t, "count", r.Count(heap.A, rule.OrdersSimple), 31)
	}
}

func TestMaxWaitIsWaitedOnce(t *testing.T) {
	r := heap.NewRig(t, 1024, heap.Settings(10, 1)).Up()
	g := r.Gate(0)
	r.Loop, r.Waited = nil, 0
	got := offer(r, g, heap.A, 100)
	want(t, "accepted", got[gate.Accepted], 11)
	want(t, "unavailable", got[gate.Unavailable], 89)
	want(t, "tallied", r.Seats[0].Tallies[heap.A].Rejected[layout.ReasonUnavailable], 89)
	want(t, "accepted with headroom", offer(r, g, heap.B, 100)[gate.Accepted], 100)
	if r.Waited < heap.MaxWait || r.Waited >= 2*heap.MaxWait {
		t.Fatalf("waited %s in all, with a max_wait of %s", r.Waited, heap.MaxWait)
	}
	r.Up().Loop.Housekeep(1) // a heartbeat, and the gate waits again
	want(t, "verdict with the daemon back", g.Order(heap.A, 0, r.Wall, 0), gate.Limit)
}

func TestFillsOutliveAFullRingAndTheEngine(t *testing.T) {
	r := heap.NewRig(t, 16, heap.Settings(10, 1)).Up()
	g := r.Gate(0)
	r.Loop = nil
	for seq := range uint64(100) {
		g.Fill(heap.B, 0, 7, r.Wall, seq+1)
	}
	want(t, "an order behind deferred fills", g.Order(heap.B, 0, r.Wall, 101), gate.Unavailable)
	g = r.Gate(0)
	want(t, "last sequence number", g.LastSeq(), 100)
	r.Up().Run()
	g.Fill(heap.B, 0, 7, r.Wall, 100)
	want(t, "sync", g.Sync(), true)
	want(t, "count", r.Count(heap.B, rule.ContractsSimple), 700)
}

func TestFailOpen(t *testing.T) {
	r := heap.NewRig(t, 16, heap.Settings(5, 1)).Up()
	r.Table.Options |= layout.FailOpen
	g := r.Gate(0)
	r.Loop = nil
	want(t, "accepted", offer(r, g, heap.A, 50)[gate.Accepted], 50)
	want(t, "failed open", r.Seats[0].FailedOpen, 44)
	r.Up().Run()
	want(t, "sync", g.Sync(), true)
	want(t, "count", r.Count(heap.A, rule.OrdersSimple), 50)
	r.Loop = nil
	want(t, "a blocked unit's order", g.Order(heap.A, 0, r.Wall, 0), gate.Limit)
}

func TestAShadowMarketRefusesOnlyAfterAKill(t *testing.T) {
	s := heap.Settings(5, 1)
	s.Policy.Shadow[rule.ISE] = true
	r := heap.NewRig(t, 16, s).Up()
	g := r.Gate(0)
	want(t, "accepted", offer(r, g, heap.A, 50)[gate.Accepted], 50)
	want(t, "shadow state", r.Loop.View().Unit(heap.A).ShadowState, rule.Blocked)
	r.Loop = nil
	want(t, "accepted with a full ring", offer(r, g, heap.A, 50)[gate.Accepted], 50)
	want(t, "a cross with a real market", g.Cross(heap.A, heap.M, 0, r.Wall, 0), gate.Unavailable)
	r.Up().Do(rule.Command{Op: rule.OpKill, Target: "A", Limit: rule.Limit{Action: rule.Block}})
	want(t, "after a kill", g.Order(heap.A, 0, r.Wall, 0), gate.Kill)
}

func TestAnEnableDoesNotHideADelete(t *testing.T) {
	r := heap.NewRig(t, 16, heap.Settings(5, 1)).Up()
	g := r.Gate(0)
	r.Do(rule.Command{Op: rule.OpKill, Target: "A", Limit: rule.Limit{Action: rule.DeleteAndBlock}})
	r.Do(rule.Command{Op: rule.OpEnable, Target: "A"})
	first, _ := g.NextDelete()
	g = r.Gate(0)
	want(t, "before the acknowledgement", g.Order(heap.A, 0, r.Wall, 0), gate.DeletePending)
	again, _ := g.NextDelete()
	want(t, "request", first, gate.Delete{Number: 1, Unit: heap.A})
	want(t, "request after a restart", again, first)
	g.Acknowledge(again.Number)
	want(t, "after it", g.Order(heap.A, 0, r.Wall, 0), gate.Accepted)
}

func TestAGarbageCursorRefusesOrdersUntilItIsMended(t *testing.T) {
	for _, garbage := range []uint64{1 << 63, 1000, ^uint64(1000)} {
		r := heap.NewRig(t, 16, heap.Settings(100, 1)).Up()
		g, daemon := r.Gate(0), r.Loop
		r.Loop, r.Table.Seats[0].Cursor = nil, garbage
		want(t, "unavailable", offer(r, g, heap.A, 5)[gate.Unavailable], 5)
		g.Fill(heap.A, 0, 9, r.Wall, 0)
		r.Loop = daemon
		r.Pass(time.Millisecond)
		r.Run()
		want(t, "accepted", offer(r, g, heap.A, 50)[gate.Accepted], 50)
		want(t, "contracts", r.Count(heap.A, rule.ContractsSimple), 9)
	}
}

func TestBadArgumentsAreNotCounted(t *testing.T) {
	r := heap.NewRig(t, 16, heap.Settings(5, 1)).Up()
	g := r.Gate(0)
	want(t, "unit 0", g.Order(0, 0, r.Wall, 0), gate.Invalid)
	want(t, "unit past the capacity", g.Quote(heap.Units+1), gate.Invalid)
	want(t, "book", g.Order(heap.A, 3, r.Wall, 0), gate.Invalid)
	g.Fill(heap.Units+1, 0, 1, r.Wall, 0)
	for book := rule.Stock + 1; book < 7; book++ {
		g.FillValued(heap.A, book, 1, 1, r.Wall, 0)
	}
	r.Run()
	want(t, "events", r.Arena.Position, 0)
	want(t, "skipped", r.Arena.Ledger.Seats[0].Skipped, 5)
}
