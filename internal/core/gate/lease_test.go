package gate_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

func attach(r *heap.Rig, n int) (gates []*gate.Gate) {
	for k := range n {
		gates = append(gates, r.Gate(k))
	}
	return gates
}

// leased reports whether a call on seat k sent an event that a lease covered. Any other adds to the seat's sums.
func leased(r *heap.Rig, k int, call func()) bool {
	seat := r.Seats[k]
	head, sums := seat.Head, fmt.Sprint(seat.Sums)
	call()
	return seat.Head == head+1 && fmt.Sprint(seat.Sums) == sums
}

func TestEachKindOfEventIsLeased(t *testing.T) {
	s := heap.Settings(100, 1)
	s.Units[0].Group, s.Units[1].Group, s.Limits[0].Target = "G", "G", "G"
	r := heap.NewRig(t, 512, s).Up()
	for k, g := range attach(r, 4) {
		for name, call := range map[string]func(){
			"order":             func() { g.Order(heap.A, rule.Simple, r.Wall, 0) },
			"order on Mercury":  func() { g.Order(heap.M, rule.Stock, r.Wall, 0) },
			"cross in a group":  func() { g.Cross(heap.A, heap.B, rule.Complex, r.Wall, 0) },
			"fill":              func() { g.Fill(heap.B, rule.Simple, 100, r.Wall, 0) },
			"fill of two sides": func() { g.CrossFill(heap.A, heap.M, rule.Complex, 100, r.Wall, 0) },
		} {
			call()
			want(t, fmt.Sprintf("a second %s on engine %d is leased", name, k), leased(r, k, call), true)
		}
		want(t, "an order of the group's other unit is leased", leased(r, k, func() { g.Order(heap.B, rule.Simple, r.Wall, 0) }), true)
	}
	r.Run()
	want(t, "orders", r.Count(heap.A, rule.OrdersSimple), 4*3)
	want(t, "sides of crosses", r.Count(heap.A, rule.OrdersComplex), 4*4)
	want(t, "contracts", r.Count(heap.A, rule.ContractsComplex), 4*200)
	want(t, "recalls", r.Leases.Recalls, 0)
}

// However the headroom is spread among idle engines, one that is busy gets all of it, and no more.
func TestNoHeadroomIsOutOfReach(t *testing.T) {
	for _, limit := range []int{0, 1, 10, 17, 400} {
		for _, engines := range []int{1, 2, layout.Seats} {
			r := heap.NewRig(t, 512, heap.Settings(uint64(limit), 1)).Up()
			gates := attach(r, engines)
			r.Loop = nil
			accepted := 0
			for _, g := range gates {
				accepted += offer(r, g, heap.A, 1)[gate.Accepted]
			}
			for range 2 {
				accepted += offer(r, gates[0], heap.A, limit/2+5)[gate.Accepted]
			}
			for _, g := range gates {
				accepted += offer(r, g, heap.A, 1)[gate.Accepted]
			}
			want(t, fmt.Sprintf("accepted with no daemon, on %d engines", engines), accepted, limit+1)
		}
	}
}

func TestAnEngineThatIsStuckInALeasedSendHoldsOnlyThatEvent(t *testing.T) {
	r := heap.NewRig(t, 512, heap.Settings(100, 1)).Up()
	gates, seat := attach(r, 2), r.Seats[0]
	offer(r, gates[0], heap.A, 1)
	r.Loop = nil
	slots, stamp := seat.Lap(seat.Head)
	slots[0].C, slots[0].D = heap.A, stamp|1
	seat.Head++
	want(t, "accepted", offer(r, gates[1], heap.A, 200)[gate.Accepted], 101-2)
}

func TestADeadEnginesLeaseComesBackWithoutARecall(t *testing.T) {
	r := heap.NewRig(t, 512, heap.Settings(400, 1)).Up()
	gates := attach(r, 2)
	offer(r, gates[0], heap.A, 1)
	r.Loop.Detach(0)
	want(t, "accepted", offer(r, gates[1], heap.A, 399)[gate.Accepted], 399)
	want(t, "recalls", r.Leases.Recalls, 0)
	want(t, "waits", r.Seats[1].Waits, 0)
}

func TestAMemberAtItsLimitRecallsOnce(t *testing.T) {
	r := heap.NewRig(t, 512, heap.Settings(100, 1)).Up()
	gates := attach(r, 2)
	offer(r, gates[0], heap.B, 1)
	for i := range 3000 { // the window always holds 100
		r.Pass(10 * time.Millisecond)
		want(t, "verdict", gates[i%2].Order(heap.A, rule.Simple, r.Wall, 0), gate.Accepted)
	}
	if recalls := r.Leases.Recalls >> layout.CallShift; recalls == 0 || recalls > 2 {
		t.Fatalf("there were %d recalls, want one or two", recalls)
	}
	offer(r, gates[0], heap.B, 1) // which finds that the recalls were another program's
	want(t, "a neighbour keeps its lease", leased(r, 0, func() { offer(r, gates[0], heap.B, 1) }), true)
}

func TestOrdersBeforeTheStartNeedNoHeadroomAndMakeNone(t *testing.T) {
	s := heap.Settings(10, 3600)
	s.Policy.CountOrdersFrom = 12*time.Hour + time.Second
	r := heap.NewRig(t, 512, s).Up()
	g, early := r.Gate(0), r.Wall
	offer(r, g, heap.A, 1)
	r.Run()
	daemon := r.Loop
	r.Loop = nil
	want(t, "accepted before the start", offer(r, g, heap.A, 100)[gate.Accepted], 100)
	r.Pass(time.Second)
	want(t, "accepted after it, with no daemon", offer(r, g, heap.A, 5)[gate.Accepted], 5)
	r.Loop = daemon
	r.Run() // which raises the ceiling by the early orders, with no new epoch
	r.Loop = nil
	accepted := 0
	for g.Order(heap.A, rule.Simple, early, 0) == gate.Accepted {
		accepted++
	}
	want(t, "accepted with only their stamps before the start", accepted, 6)
}

// A member may load its book with the stamps that the orders first had. The daemon corrects
// those, and if it is late, to a time after the start.
func TestAnEarlyOrderDoesNotCountHoweverLateItIsRead(t *testing.T) {
	s := heap.Settings(10, 3600)
	s.Policy.CountOrdersFrom = 12*time.Hour + time.Second
	r := heap.NewRig(t, 512, s).Up()
	g := r.Gate(0)
	offer(r, g, heap.A, 1)
	r.Run()
	r.Loop = nil
	for i := range int64(100) {
		want(t, "verdict", g.Order(heap.A, rule.Simple, r.Wall-int64(24*time.Hour)+i*int64(time.Minute), 0), gate.Accepted)
	}
	r.Pass(time.Hour)
	r.Up().Run()
	want(t, "events", r.Arena.Position, 101)
	want(t, "count", r.Count(heap.A, rule.OrdersSimple), 0)
}

func TestADaemonOfTheFirstReleaseGetsNoLeases(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(100, 1)).Up()
	g := r.Gate(0)
	r.Table.Options = 0
	offer(r, g, heap.A, 1)
	want(t, "leased", leased(r, 0, func() { offer(r, g, heap.A, 1) }), false)
}

func TestADeferredCurtailmentEndsTheLeaseOnQuotes(t *testing.T) {
	s := heap.Settings(100, 1)
	s.Limits = append(s.Limits, rule.LimitRow{Target: "A", Count: rule.Curtailments, Limit: rule.Limit{Limit: 1, Period: rule.Second, Action: rule.RemoveQuotes}})
	r := heap.NewRig(t, 8, s).Up()
	g := r.Gate(0)
	want(t, "the first quote", g.Quote(heap.A), gate.Accepted)
	r.Loop = nil
	for range 8 {
		g.Fill(heap.B, rule.Simple, 1, r.Wall, 0)
	}
	g.Curtail(heap.A, r.Wall, 0)
	g.Curtail(heap.A, r.Wall, 0)
	want(t, "a quote after the breach", g.Quote(heap.A), gate.Unavailable)
}

// Garbage in a credit must not outlive the calling in of its program's leases.
func TestAStrayCreditIsGivenUp(t *testing.T) {
	r := heap.NewRig(t, 512, heap.Settings(10, 1)).Up()
	g := r.Gate(0)
	g.Order(heap.B, rule.Simple, r.Wall, 0) // opens the window
	r.Run()
	p := r.Loop.View().UnitState(heap.A).Program
	r.Leases.Credits[0][0][p] = 300
	r.Loop.Renew() // a new epoch for every program
	r.Loop = nil
	g.Order(heap.B, rule.Simple, r.Wall, 0) // reviews the leases
	want(t, "accepted under a limit of 10", offer(r, g, heap.A, 100)[gate.Accepted], 11)
}
