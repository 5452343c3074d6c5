package firstgate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// A fill has happened, so a full ring cannot refuse it. It is added to its
// unit's Tally instead, which outlives the engine, and sent when there is room.
// It then carries the time of the oldest amount that it was added to, so it may
// expire early but never late.

// deferEvent adds e to what is deferred.
func (g *Gate) deferEvent(e *outgoing) {
	intent := layout.Intent{Head: g.head, Seq: e.seq}
	for i, unit := range e.sides() {
		tally := &g.seat.Tallies[unit]
		if tally.Deferred == [layout.Counts]uint64{} {
			tally.DeferredTime = e.time
		}
		cell := &intent.Cells[i]
		cell.Index, cell.Value = uint64(unit)*layout.Counts+e.count, tally.Deferred[e.count]+e.amount
		if i == 1 && unit == e.units[0] {
			cell.Value += e.amount
		}
		g.deferredFrom = min(g.deferredFrom, unit)
		if flag := g.flag(unit); flag != 0 {
			g.sums[layout.ProgramOf(flag)].Key = noKey
		}
	}
	g.end = g.head
	g.writeIntent(&intent)
	g.applyIntent()
}

// deferring compares with 1, so that garbage in the seat is not sent as fills.
func (g *Gate) deferring() bool { return g.seat.Deferring == 1 }

// mayHaveDeferredCurtailments reports whether amounts are held back, after a try at
// sending them, while the program of this flag has a Speed Bump.
func (g *Gate) mayHaveDeferredCurtailments(flag uint64) bool {
	if g.sendDeferred() {
		return false
	}
	p := layout.ProgramOf(flag)
	ceiling := atomic.LoadUint64(&g.shared.Programs[p].Ceilings[layout.CountCurtailments])
	return int64(ceiling-cpu.LoadUnsynced(g.shared.Total(p, layout.CountCurtailments))) < 1<<61
}

// sendDeferred sends what is deferred, as far as there is room, and reports whether that is all.
func (g *Gate) sendDeferred() bool {
	if !g.deferring() {
		return true
	}
	for ; uint(g.deferredFrom) < uint(len(g.flags)); g.deferredFrom++ {
		tally := &g.seat.Tallies[g.deferredFrom]
		for count := range uint64(layout.Counts) {
			for tally.Deferred[count] != 0 {
				if g.room() < 3 {
					return false
				}
				g.sendOneDeferred(g.deferredFrom, count)
			}
		}
	}
	cpu.StoreRelease(&g.seat.Deferring, 0)
	fault.Point()
	return true
}

func (g *Gate) sendOneDeferred(unit uint32, count uint64) {
	tally := &g.seat.Tallies[unit]
	e := outgoing{time: tally.DeferredTime, seq: g.seat.DeferredSeq, units: [2]uint32{unit}, count: count, amount: 1, marks: layout.MarkLate}
	if count >= layout.CountContracts && count < layout.CountCurtailments {
		e.amount = min(tally.Deferred[count], layout.MaxAmount)
	}
	g.loadFlags(&e)
	if e.flags[0] != 0 {
		g.askToJoin(unit, e.flags[0])
	}
	intent := layout.Intent{Head: g.head + 1, Seq: e.seq}
	intent.Cells[0].Index, intent.Cells[0].Value = uint64(unit)*layout.Counts+count, tally.Deferred[count]-e.amount
	g.writeIntent(&intent)
	g.send(&e)
	g.applyIntent()
}

func (g *Gate) writeIntent(intent *layout.Intent) {
	g.seat.Intent = *intent
	fault.Point()
	cpu.StoreRelease(&g.seat.Intent.Set, 1)
	fault.Point()
}

// applyIntent carries out the seat's intent, if it is due. It may be run twice.
func (g *Gate) applyIntent() {
	intent := &g.seat.Intent
	if intent.Set == 1 && intent.Head == g.head {
		g.seat.DeferredSeq = intent.Seq
		cpu.StoreRelease(&g.seat.Deferring, 1)
		for _, cell := range intent.Cells {
			if unit := cell.Index / layout.Counts; unit != 0 && unit < uint64(len(g.flags)) {
				g.seat.Tallies[unit].Deferred[cell.Index%layout.Counts] = cell.Value
			}
			fault.Point()
		}
	}
	cpu.StoreRelease(&intent.Set, 0)
	fault.Point()
}
