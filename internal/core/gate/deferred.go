package gate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// A fill has happened, so a full ring cannot refuse it. It is added to its
// unit's Tally instead, which outlives the engine, and sent when there is room.
// It then carries the time of the oldest amount that it was added to, so it may
// expire early but never late. Where trades or notional are limited, the fills' number
// and value are kept too, and as many are sent again, each with an even share.

// deferEvent adds e to what is deferred.
func (g *Gate) deferEvent(e *outgoing) {
	intent, further := layout.Intent{Head: g.head, Seq: e.seq}, [2]layout.DeferredFills{}
	g.loadFlags(e)
	for i, unit := range e.sides() {
		tally := &g.seat.Tallies[unit]
		if tally.Deferred == [layout.Counts]uint64{} {
			tally.DeferredTime = e.time
		}
		cell, fills := &intent.Cells[i], &further[i]
		cell.Index, cell.Value, *fills = uint64(unit)*layout.Counts+e.count, tally.Deferred[e.count], deferredFills(tally)
		if i == 1 && unit == e.units[0] {
			cell.Value, *fills = intent.Cells[0].Value, further[0]
		}
		cell.Value += e.amount
		if e.addsFurther(i) {
			fills.Trades[e.count-layout.CountContracts]++
			fills.Value = min(fills.Value+e.value, mostDeferredValue)
		}
		g.deferredFrom = min(g.deferredFrom, unit)
		g.quoting[layout.ProgramOf(e.flags[i])] = false
	}
	g.window = nil
	g.writeIntent(&intent, further)
	g.applyIntent()
}

// mostDeferredValue is far above any limit, and leaves room for another fill's value.
const mostDeferredValue = 1 << 62

// deferredFills returns a tally's, held to its contracts: a first-release client may have sent those and left the rest.
func deferredFills(tally *layout.Tally) (fills layout.DeferredFills) {
	for book, trades := range tally.Fills.Trades {
		fills.Trades[book] = min(trades, tally.Deferred[layout.CountContracts+book])
	}
	if fills.Trades != [2]uint64{} {
		fills.Value = min(tally.Fills.Value, mostDeferredValue)
	}
	return fills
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
				if g.room() == 0 {
					return false
				}
				g.sendOneDeferred(g.deferredFrom, count)
			}
		}
		if g.deferredFrom != 0 && !g.sendDeferredKills(g.deferredFrom) {
			return false
		}
	}
	cpu.StoreRelease(&g.seat.Deferring, 0)
	fault.Point()
	return true
}

func (g *Gate) sendOneDeferred(unit uint32, count uint64) {
	tally := &g.seat.Tallies[unit]
	e := outgoing{time: tally.DeferredTime, seq: g.seat.DeferredSeq, units: [2]uint32{unit}, count: count, amount: 1, marks: layout.MarkLate}
	fills := deferredFills(tally)
	if layout.IsFill(count) {
		trades := &fills.Trades[count-layout.CountContracts]
		e.amount = min(tally.Deferred[count]/max(*trades, 1), layout.MaxAmount)
		if *trades > 0 {
			e.value, e.marks = min(fills.Value/max(fills.Trades[0]+fills.Trades[1], 1), layout.MaxValue), e.marks|layout.MarkStated
			*trades, fills.Value = *trades-1, fills.Value-e.value
		}
	}
	g.loadFlags(&e)
	intent := layout.Intent{Head: g.head + 1, Seq: e.seq}
	intent.Cells[0].Index, intent.Cells[0].Value = uint64(unit)*layout.Counts+count, tally.Deferred[count]-e.amount
	g.writeIntent(&intent, [2]layout.DeferredFills{fills})
	g.send(&e)
	g.applyIntent()
}

func (g *Gate) writeIntent(intent *layout.Intent, further [2]layout.DeferredFills) {
	g.seat.Intent, g.seat.FurtherIntent = *intent, further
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
		for i, cell := range intent.Cells {
			if unit := cell.Index / layout.Counts; unit != 0 && unit < uint64(len(g.flags)) {
				g.seat.Tallies[unit].Deferred[cell.Index%layout.Counts] = cell.Value
				if g.seat.Session&layout.SessionLeases != 0 { // an engine that opens the seat has yet to change that
					g.seat.Tallies[unit].Fills = g.seat.FurtherIntent[i]
				}
			}
			fault.Point()
		}
	}
	cpu.StoreRelease(&intent.Set, 0)
	fault.Point()
}
