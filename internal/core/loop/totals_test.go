package loop_test

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// afterABacklog returns a rig whose daemon has read, in one batch, 100 of the 1,000 orders that A may send in a second.
func afterABacklog(t *testing.T) (r *heap.Rig, g *gate.Gate, total *uint64) {
	r = heap.NewRig(t, 2048, heap.Settings(1000, 1)).Up()
	g = r.Gate(0)
	for range 100 {
		g.Order(heap.A, 0, r.Wall, 0)
	}
	want(t, "slots read", r.Loop.Step(), 100)
	total = r.Table.Total(layout.ProgramOf(r.Table.Flags[heap.A]), layout.CountOrders)
	if *total <= 100 || *total > 100+1000/16 {
		t.Fatalf("the published total is %d, and should be ahead of 100 by a sixteenth of the headroom at most", *total)
	}
	return r, g, total
}

func TestATotalThatWasSetAheadIsTakenBack(t *testing.T) {
	for name, calm := range map[string]func(*heap.Rig){
		"by housekeeping":                func(r *heap.Rig) { r.Loop.Housekeep(rule.MaxBatch) },
		"though expiry has run ahead":    func(r *heap.Rig) { r.Pass(2 * time.Second); r.Loop.Housekeep(rule.MaxBatch) },
		"before the daemon stops itself": func(r *heap.Rig) { r.Loop.SweepAll() },
	} {
		t.Run(name, func(t *testing.T) {
			r, _, total := afterABacklog(t)
			calm(r)
			want(t, "the published total", *total, 100)
		})
	}
}

func TestACeilingRisesThoughExpiryHasRunAhead(t *testing.T) {
	r, g, _ := afterABacklog(t)
	r.Pass(2 * time.Second)
	g.Order(heap.B, 0, r.Wall, 0) // which moves the rule's clock past A's orders
	r.Loop.Step()
	r.Pass(2 * time.Second)
	for range 3 {
		r.Loop.Housekeep(rule.MaxBatch)
	}
	want(t, "A's ceiling", r.Table.Programs[layout.ProgramOf(r.Table.Flags[heap.A])].Ceilings[layout.CountOrders], 1100)
}

func TestARestartFromATotalThatIsAheadChangesNoVerdict(t *testing.T) {
	r, g, _ := afterABacklog(t)
	r.Up()
	r.Loop = nil // whatever is accepted now is on the word of the new ceiling
	accepted := 0
	for g.Order(heap.A, 0, r.Wall, 0) == gate.Accepted {
		accepted++
	}
	want(t, "orders up to the breach", accepted, 901)
}

func TestExpiryInQuietTimeChangesNoVerdict(t *testing.T) {
	r, g, _ := afterABacklog(t)
	stamp := r.Wall + int64(time.Second) - 1
	r.Pass(2 * time.Second)
	buckets := 0
	for r.Loop.Housekeep(1) {
		buckets++
	}
	want(t, "buckets expired", buckets, 3)
	// The engine was held up for a second, so its orders still fall in the period of the first hundred.
	accepted := 0
	for g.Order(heap.A, 0, stamp, 0) == gate.Accepted {
		accepted++
	}
	want(t, "orders up to the breach", accepted, 901)
}
