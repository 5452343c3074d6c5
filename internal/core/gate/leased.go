package gate

import (
	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/ring"
)

// This file is the usual case of fast.go for any event: also one whose program has a cap,
// a further count or a planned limit. It takes the same steps, and a few nanoseconds more.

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
	return flag&layout.FlagPlanned == 0 || !g.planDue(flag, e.time)
}

// stageEvent is stage for e, and for its value if it has one.
func (g *Gate) stageEvent(slot *ring.Message, e *outgoing, word uint64) {
	if e.marks&layout.MarkStated != 0 && layout.IsFill(e.count) {
		g.stageValue(e.value)
	}
	g.stage(slot, e.time, e.seq, pair(e.units[0], e.units[1]), word)
}
