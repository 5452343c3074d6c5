//go:build mwrpsim

package sim

import (
	"testing"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// Chance seldom finds this one: an engine is held up inside a send for the whole
// of a regrouping, so the order counts for a program whose engine never saw it.
func TestASendAcrossARegroupingLeavesNoLeak(t *testing.T) {
	t.Run("undisturbed", func(t *testing.T) { sendAcrossARegrouping(t, false) })
	t.Run("with a restart before it is read", func(t *testing.T) { sendAcrossARegrouping(t, true) })
}

func sendAcrossARegrouping(t *testing.T, restart bool) {
	s := heap.Settings(10, 1)
	s.Units[0].Group, s.Limits[0].Target = "G", "G"
	r := heap.NewRig(t, 64, s).Up()
	held, other := r.Gate(0), r.Gate(1)
	held.Order(heap.B, 0, r.Wall, 0)
	fault.OnPoint = func() { // held has just loaded B's flag
		fault.OnPoint = func() {}
		s.Units[1].Group = "G"
		r.Do(rule.Command{Op: rule.OpSettings, Settings: &s})
		other.Order(heap.A, 0, r.Wall, 0)
		other.Order(heap.A, 0, r.Wall, 0)
	}
	held.Order(heap.B, 0, r.Wall, 0)
	if restart {
		r.Up()
		other.Order(heap.A, 0, r.Wall, 0) // works its sums out without the held order
	}
	r.Run()
	for other.Order(heap.A, 0, r.Wall, 0) == gate.Accepted {
	}
	if got := r.Count(heap.A, rule.OrdersSimple); got != 11 {
		t.Fatalf("%d orders were accepted with a limit of 10, want 11", got)
	}
}
