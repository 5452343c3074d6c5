//go:build mwrpsim

package sim

import (
	"testing"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
	"github.com/mwrp/mwrp/internal/testing/sim/testdata/firstgate"
)

// Chance seldom holds an engine up at the one point that matters. So these tests hold one
// call up at each of its points in turn, while something else happens whole.

// A holdUp runs call, and runs meanwhile at one of its points.
type holdUp func(call, meanwhile func())

// atEveryPoint runs the test again and again, until its call has no later point.
func atEveryPoint(t *testing.T, test func(point int, hold holdUp)) {
	defer func() { fault.OnPoint = func() {} }()
	point := 0
	for reached := true; reached; point++ {
		test(point, func(call, meanwhile func()) {
			left := point
			fault.OnPoint = func() {
				left--
				if left == -1 {
					meanwhile()
				}
			}
			call()
			fault.OnPoint, reached = func() {}, left < 0
			if !reached {
				meanwhile()
			}
		})
	}
	if point < 5 {
		t.Fatalf("the call had only %d points", point)
	}
}

// orders sends simple orders until one is refused, and returns how many were not.
func orders(r *heap.Rig, g client, unit uint32) (accepted int) {
	for g.Order(unit, rule.Simple, r.Wall, 0) == gate.Accepted {
		accepted++
	}
	return accepted
}

func TestALeaseIsNotTakenFromHeadroomThatHasGone(t *testing.T) {
	atEveryPoint(t, func(point int, hold holdUp) {
		r := heap.NewRig(t, 64, heap.Settings(40, 1)).Up()
		held, other := r.Gate(0), r.Gate(1)
		r.Loop = nil
		hold(func() { held.Order(heap.A, rule.Simple, r.Wall, 0) }, func() { other.Fill(heap.A, rule.Simple, 1_000_000, r.Wall, 0) })
		if held.Order(heap.A, rule.Simple, r.Wall, 0) == gate.Accepted {
			t.Fatalf("point %d: an order was accepted after the breach", point)
		}
	})
}

func TestQuotesAreNotLeasedAfterABreach(t *testing.T) {
	atEveryPoint(t, func(point int, hold holdUp) {
		s := heap.Settings(40, 1)
		s.Limits[0].Count, s.Limits[0].Limit = rule.Curtailments, rule.Limit{Period: rule.Second, Action: rule.RemoveQuotes}
		r := heap.NewRig(t, 64, s).Up()
		held, other := r.Gate(0), r.Gate(1)
		r.Loop = nil
		hold(func() { held.Quote(heap.A) }, func() { other.Curtail(heap.A, r.Wall, 0) })
		if held.Quote(heap.A) == gate.Accepted {
			t.Fatalf("point %d: a quote was accepted after the breach", point)
		}
	})
}

// The second engine may see the fill both in the ring and in its engine's sum.
func TestAFillThatIsSeenTwiceKeepsNoHeadroom(t *testing.T) {
	atEveryPoint(t, func(point int, hold holdUp) {
		s := heap.Settings(1000, 1)
		s.Limits[0].Count = rule.ContractsSimple
		r := heap.NewRig(t, 64, s).Up()
		held, other := r.Gate(0), r.Gate(1)
		r.Loop, r.Table.Options = nil, 0 // so there is no lease, whose recall would put it right
		hold(func() { held.Fill(heap.A, rule.Simple, 510, r.Wall, 0) }, func() { other.Order(heap.A, rule.Simple, r.Wall, 0) })
		if v := other.Order(heap.A, rule.Simple, r.Wall, 0); v != gate.Accepted {
			t.Fatalf("point %d: an order with headroom is %s", point, verdictNames[v])
		}
	})
}

func TestAnEngineThatIsKilledLeavesNoLeaseToItsSuccessor(t *testing.T) {
	atEveryPoint(t, func(point int, hold holdUp) {
		r := heap.NewRig(t, 64, heap.Settings(40, 1)).Up()
		held, other := r.Gate(0), r.Gate(1)
		r.Loop = nil
		func() {
			defer func() { _ = recover() }()
			hold(func() { held.Order(heap.A, rule.Simple, r.Wall, 0) }, func() { panic(sigkill{}) })
		}()
		fault.OnPoint = func() {}
		held = r.Gate(0)
		orders(r, other, heap.A)
		orders(r, held, heap.A)
		r.Up().Run()
		if got := r.Count(heap.A, rule.OrdersSimple); got != 41 {
			t.Fatalf("point %d: %d orders were accepted with a limit of 40", point, got)
		}
	})
}

func openFirst(t *testing.T, r *heap.Rig, k int, name string) *firstClient {
	g := new(firstClient)
	if err := g.Attach(r.Table, r.Seats[k], k, r, firstgate.Options{Name: name}); err != nil {
		t.Fatal(err)
	}
	return g
}

func TestAFirstReleaseFillIsNotMissedWhileItIsStaged(t *testing.T) {
	atEveryPoint(t, func(point int, hold holdUp) {
		s := heap.Settings(100, 1)
		s.Limits[0].Count = rule.ContractsSimple
		r := heap.NewRig(t, 64, s).Up()
		held, other := openFirst(t, r, 0, "engine0"), r.Gate(1)
		held.Order(heap.A, rule.Simple, r.Wall, 0)
		r.Loop = nil
		hold(func() { held.Fill(heap.A, rule.Simple, 101, r.Wall, 0) }, func() { other.Order(heap.A, rule.Simple, r.Wall, 0) })
		if other.Order(heap.A, rule.Simple, r.Wall, 0) == gate.Accepted {
			t.Fatalf("point %d: an order was accepted after the breach", point)
		}
	})
}

// The daemon is held up while it frees a seat's programs for leases, and a first-release client takes the seat back.
func TestJoinsStayIfTheFirstReleaseMayBeTrustingThem(t *testing.T) {
	atEveryPoint(t, func(point int, hold holdUp) {
		r := heap.NewRig(t, 64, heap.Settings(40, 1)).Up()
		r.Gate(1)
		openFirst(t, r, 0, "engine0").Order(heap.A, rule.Simple, r.Wall, 0)
		r.Run()
		daemon, program, trusted := r.Loop, &r.Table.Programs[layout.ProgramOf(r.Table.Flags[heap.A])], false
		r.Loop = nil
		r.Gate(0)
		hold(func() { daemon.Housekeep(1) }, func() {
			openFirst(t, r, 0, "engine0")
			trusted = program.Joined != 0
		})
		if trusted && program.Users == 0 {
			t.Fatalf("point %d: leases are allowed beside a client that found itself joined", point)
		}
	})
}

// An engine is held up inside a send for the whole of a regrouping, so the order counts for
// a program whose other engine may not have seen it.
func TestASendAcrossARegroupingLeavesNoLeak(t *testing.T) {
	for _, c := range []struct{ released, leased, unleased, restart bool }{{}, {unleased: true}, {leased: true}, {released: true}, {released: true, restart: true}} {
		atEveryPoint(t, func(point int, hold holdUp) {
			s := heap.Settings(10, 1)
			s.Units[0].Group, s.Limits[0].Target = "G", "G"
			r := heap.NewRig(t, 64, s).Up()
			held, other := client(r.Gate(0)), r.Gate(1)
			if c.unleased {
				r.Table.Options = 0 // so no recall has the other engine look again
			}
			if c.released {
				held = openFirst(t, r, 0, "engine0")
			}
			r.Run()
			if c.released || c.leased {
				held.Order(heap.B, 0, r.Wall, 0)
			}
			hold(func() { held.Order(heap.B, 0, r.Wall, 0) }, func() {
				s.Units[1].Group = "G"
				r.Do(rule.Command{Op: rule.OpSettings, Settings: &s})
				other.Order(heap.A, 0, r.Wall, 0)
				other.Order(heap.A, 0, r.Wall, 0)
			})
			if c.restart {
				r.Up()
				other.Order(heap.A, 0, r.Wall, 0) // works its sums out without the held order
			}
			if c.released {
				r.Run() // only the daemon can put such a client's send right
			}
			orders(r, other, heap.A)
			r.Run()
			if got := r.Count(heap.A, rule.OrdersSimple); got != 11 {
				t.Fatalf("%+v, point %d: %d orders were accepted with a limit of 10, want 11", c, point, got)
			}
		})
	}
}
