package gate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/ring"
)

// This file is the usual case of fast.go for any event: also one whose program has a cap,
// a further count or a planned limit. It takes the same steps.

// orderCleared is the usual case for an order of one unit that has a cap or a planned limit, if its clearance
// admits it. It is written out, as those of fast.go are. If it fails it may have staged a slot, which begin takes back.
//
//go:nosplit
func (g *Gate) orderCleared(unit, count, marks, quantity, value uint64, time int64, seq uint64) bool {
	p := g.programIfUsual(unit, layout.FlagState) // the units of a cross, taken for one, are out of range
	if p >= uint(len(g.flags)) || count >= layout.CountContracts || !g.cleared(uint32(unit), time) {
		return false
	}
	caps, credit, i := &g.clearances[unit], g.credit(count, p), g.head-g.from
	if quantity > atomic.LoadUint64(&caps.Quantity) || value > atomic.LoadUint64(&caps.Value) || *credit == 0 || i >= uint64(len(g.window)) {
		return false
	}
	slot, word := &g.window[i], g.stamp|marks|slotWord(count, 1)
	g.stage(slot, time, seq, unit, word)
	if g.calls() != g.reviewed {
		return false
	}
	g.spend(credit, 1)
	g.head++
	publish(slot, word)
	return true
}

// cleared reports whether a unit's clearance holds at a stamp. That trusts the stamp, so as
// not to read the clock. mayLease sees to it that an engine whose stamps are slow has no lease.
func (g *Gate) cleared(unit uint32, time int64) bool {
	return time > 0 && time < atomic.LoadInt64(&g.clearances[unit].Until)
}

// spendLeases publishes an order or a fill whose flags are loaded, if leases cover all that it
// adds, and reports whether it did. If not, it may have staged a slot, which begin takes back.
func (g *Gate) spendLeases(e *outgoing) bool {
	at, sides := g.head-g.from, len(e.sides())
	if at >= uint64(len(g.window)) {
		return false
	}
	for i := range sides {
		if !g.covers(e, i, uint64(sides)) {
			return false
		}
	}
	slot, word := &g.window[at], g.stamp|e.word()
	g.stageEvent(slot, e, word)
	if g.calls() != g.reviewed {
		return false
	}
	for i := range sides {
		p := layout.ProgramOf(e.flags[i])
		g.spend(g.credit(e.count, uint(p)), e.amount)
		if e.addsFurther(i) {
			for j, amount := range e.further() {
				credit := &g.leases.FurtherCredits[g.index][j][p]
				fault.Point()
				cpu.StoreRelease(credit, *credit-amount)
			}
		}
	}
	g.head++
	publish(slot, word)
	return true
}

// covers reports whether side i of e may spend its program's leases. Two sides may share them, so they must cover all.
func (g *Gate) covers(e *outgoing, i int, sides uint64) bool {
	flag := e.flags[i]
	p := layout.ProgramOf(flag)
	if flag == 0 || flag&layout.FlagState != 0 || uint64(*g.credit(e.count, uint(p))) < sides*e.amount {
		return false
	}
	if e.addsFurther(i) {
		for j, amount := range e.further() {
			if g.leases.FurtherCredits[g.index][j][p] < sides*amount {
				return false
			}
		}
	}
	return flag&layout.FlagPlanned == 0 || g.cleared(e.units[i], e.time) || !g.planDue(flag, e.time)
}

// stageEvent is stage for e, and for its value if it has one.
func (g *Gate) stageEvent(slot *ring.Message, e *outgoing, word uint64) {
	if e.marks&layout.MarkStated != 0 && layout.IsFill(e.count) {
		g.stageValue(e.value)
	}
	g.stage(slot, e.time, e.seq, pair(e.units[0], e.units[1]), word)
}
