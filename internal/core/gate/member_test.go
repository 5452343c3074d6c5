package gate_test

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

func kill(target string, action rule.Action) rule.Command {
	return rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: action}}
}

// kinds takes all the notices that there are.
func kinds(g *gate.Gate) (kinds []uint32) {
	for n, ok := g.NextNotice(); ok; n, ok = g.NextNotice() {
		kinds = append(kinds, n.Kind)
	}
	return kinds
}

func TestTheCallsForAMemberDoNotAllocate(t *testing.T) {
	s := heap.Settings(10, 1)
	s.Limits[0].Action, s.Limits[0].Warn = rule.DeleteAndBlock, 50
	r := heap.NewRig(t, 64, s).Up()
	g := r.Gate(0)
	notices, causes, pending, warm := 0, uint64(0), 0, false
	allocs := testing.AllocsPerRun(1, func() {
		if !warm { // the first run is not measured
			warm = true
			return
		}
		offer(r, g, heap.A, 20)
		_, why := g.Why(heap.A)
		causes += why[layout.OfOrders].Value
		for _, ok := g.NextNotice(); ok; _, ok = g.NextNotice() {
			notices++
		}
		d, _ := g.NextDelete()
		g.AcknowledgeOnly(d.Number)
		g.Caps(heap.A, r.Wall)
		r.Loop = nil // the daemon's record of a kill does allocate
		if errors.Is(g.Kill(heap.B, rule.Block, r.Wall, 0), gate.ErrPending) {
			pending++
		}
	})
	want(t, "allocations", allocs, 0)
	want(t, "results", fmt.Sprint(notices, causes, pending, r.Seats[0].Acked), "2 11 1 1")
}

// The daemon raises a flag before it commits, so an engine can be refused before there is a cause to give.
func TestWhyNeverGivesAnEarlierCause(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(10, 1)).Up()
	g := r.Gate(0)
	r.Do(kill("A", rule.Block))
	r.Do(rule.Command{Op: rule.OpEnable, Target: "A"})
	r.Loop, r.Waited = nil, 0
	r.Table.Flags[heap.A] |= uint64(rule.Blocked)
	flag, why := g.Why(heap.A)
	want(t, "state", rule.State(flag&layout.FlagState), rule.Blocked)
	want(t, "count of the cause", why[layout.OfOrders].Count, 0)
	want(t, "it waited for the daemon", r.Waited >= heap.MaxWait, true)
}

func TestAShadowMarketIsToldOnlyOfAKill(t *testing.T) {
	s := heap.Settings(4, 1)
	s.Limits[0].Warn, s.Policy.Shadow[rule.ISE] = 50, true
	r := heap.NewRig(t, 64, s).Up()
	g := r.Gate(0)
	offer(r, g, heap.A, 10)
	r.Run()
	want(t, "shadow state", r.Loop.View().Unit(heap.A).ShadowState, rule.Blocked)
	want(t, "notices", len(kinds(g)), 0)
	want(t, "kill", g.Kill(heap.A, rule.Block, r.Wall, 0), nil)
	want(t, "notices after it", fmt.Sprint(kinds(g)), fmt.Sprint([]int{layout.NoticeBlocked}))
}

// A kill waits its turn behind another engine's earlier events, so the breach among them is still a trigger.
func TestAMembersKillKeepsItsPlaceInTime(t *testing.T) {
	r := heap.NewRig(t, 1024, heap.Settings(600, 1)).Up()
	killer, busy := r.Gate(0), r.Gate(1)
	r.Loop = nil
	want(t, "accepted", offer(r, busy, heap.A, 601)[gate.Accepted], 601)
	r.Pass(1000)
	at := r.Wall
	want(t, "kill", killer.Kill(heap.A, rule.DeleteAndBlock, at, 7), gate.ErrPending)
	busy.Fill(heap.B, 0, 1, r.Wall, 0)
	r.Up().Run()
	cause := r.Loop.View().Causes(heap.A)[0]
	want(t, "trigger, count and time", fmt.Sprint(cause.ID, cause.Count, cause.Time), fmt.Sprint(2, rule.Manual, at))
	want(t, "last sequence number", killer.LastSeq(), 7)
}

// Each kill is recorded until a member floods, so that one which crosses another host's enable still wins.
func TestAFloodOfKillsIsRecordedOnceASecond(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(10, 1)).Up()
	g := r.Gate(0)
	recorded := func(action rule.Action, kills int) uint64 {
		before := r.Arena.RecordSeq
		for range kills {
			want(t, "kill", g.Kill(heap.A, action, r.Wall, 0), nil)
		}
		return r.Arena.RecordSeq - before
	}
	want(t, "a command and a trigger", recorded(rule.Block, 1), 2)
	want(t, "repeats", recorded(rule.Block, 100), 10)
	r.Pass(time.Second)
	r.Run()
	before := r.Arena.RecordSeq
	want(t, "repeats a second later", recorded(rule.Block, 100), 1)
	want(t, "one that raises the state", recorded(rule.DeleteAndBlock, 1), 2)
	want(t, "killed since", fmt.Sprint(r.Loop.MemberKilledSince(before), r.Loop.MemberKilledSince(r.Arena.RecordSeq)), "true false")
}

// Under fail_open a runaway member fills the whole ring while the daemon is down, which is when its kill matters most.
func TestAKillGetsPastAFullRing(t *testing.T) {
	r := heap.NewRig(t, 16, heap.Settings(1000, 1)).Up()
	r.Table.Options |= layout.FailOpen
	g := r.Gate(0)
	r.Loop = nil
	want(t, "accepted", offer(r, g, heap.A, 50)[gate.Accepted], 50)
	want(t, "kill", g.Kill(heap.A, rule.Block, r.Wall, 0), gate.ErrPending)
	want(t, "refused", offer(r, g, heap.A, 5)[gate.Kill], 5)
	want(t, "another unit", g.Order(heap.B, 0, r.Wall, 0), gate.Accepted)
	r.Up().Run()
	want(t, "sync", g.Sync(), true)
	want(t, "state", r.Loop.View().UnitState(heap.A).State, rule.Blocked)
	want(t, "orders counted", r.Loop.View().Stats().Position, 51)
}

// Whatever an engine writes, a slot can only shut.
func TestAKillSlotWithAnotherActionIsGarbage(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(10, 1)).Up()
	r.Gate(0)
	r.Do(kill("A", rule.Block))
	seat := r.Seats[0]
	for _, amount := range []uint64{0, uint64(rule.Notify), uint64(rule.Reject), 256 + uint64(rule.Block)} {
		seat.Ring.Stage(seat.Head, uint64(r.Wall), 0, heap.B)
		seat.Ring.Commit(seat.Head, (layout.CountKill<<layout.SlotCountShift)|amount)
		seat.Head++
	}
	r.Run()
	want(t, "skipped", r.Arena.Ledger.Seats[0].Skipped, 4)
	want(t, "triggers", r.Loop.View().Stats().Triggers, 1)
}

// An engine that never finishes a request keeps the daemon's account below it, however many follow.
func TestAnUndoneRequestIsNeverTakenForDone(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(10, 1)).Up()
	g := r.Gate(0)
	r.Do(kill("A", rule.DeleteAndBlock))
	first, _ := g.NextDelete()
	var last gate.Delete
	for range 10 * heap.Units {
		r.Do(kill("B", rule.DeleteAndBlock))
		r.Do(rule.Command{Op: rule.OpEnable, Target: "B"})
		d, ok := g.NextDelete()
		want(t, "a request for B", ok && d.Unit == heap.B && d.Number > last.Number, true)
		last = d
	}
	want(t, "B before", g.Order(heap.B, 0, r.Wall, 0), gate.DeletePending)
	g.AcknowledgeOnly(last.Number)
	want(t, "B after", g.Order(heap.B, 0, r.Wall, 0), gate.Accepted)
	want(t, "acknowledged", r.Seats[0].Acked, 0)
	g.AcknowledgeOnly(first.Number)
	want(t, "acknowledged at last", r.Seats[0].Acked, last.Number)
}

// Sessions ask in turn, and the daemon answers in between. Each must get its own answer, also when more are refused than the gate keeps answers for.
func TestManyLookupsThatDoNotWaitAllEnd(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(10, 1)).Up()
	g := r.Gate(0)
	r.Waited = 0
	found, refused := map[uint32]string{}, map[string]bool{}
	const names = 200
	for turn := range 8 * names {
		name := fmt.Sprint("New", turn%names)
		if refused[name] {
			continue
		}
		if unit, err := g.TryLookup(name); err == nil {
			want(t, "name", g.Name(unit), name)
			found[unit] = name
		} else if !errors.Is(err, gate.ErrPending) {
			refused[name] = true
		}
		r.Run()
	}
	want(t, "found and refused", fmt.Sprint(len(found), len(refused)), fmt.Sprint(heap.Units-3, names-(heap.Units-3)))
	want(t, "waited", r.Waited, 0)
}
