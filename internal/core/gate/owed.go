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
// expire early but never late.

// owe adds e to what is owed.
func (g *Gate) owe(e *event) {
	intent := layout.Intent{Head: g.head, Seq: e.seq}
	for i, unit := range e.sides() {
		tally := &g.seat.Tallies[unit]
		if tally.Owed == [layout.Counts]uint64{} {
			tally.OwedTime = e.time
		}
		cell := &intent.Cells[i]
		cell.Index, cell.Value = uint64(unit)*layout.Counts+e.count, tally.Owed[e.count]+e.amount
		if i == 1 && unit == e.units[0] {
			cell.Value += e.amount
		}
		g.owedFrom = min(g.owedFrom, unit)
		if flag := g.flag(unit); flag != 0 {
			g.lines[layout.ProgramOf(flag)].Key = layout.NoKey
		}
	}
	g.end = g.head
	g.intend(&intent)
	g.fulfil()
}

// owing compares with 1, so that garbage in the seat is not sent as fills.
func (g *Gate) owing() bool { return g.seat.Owing == 1 }

// mayOweCurtailments reports whether amounts are held back, after a try at
// sending them, while the program of this flag has a Speed Bump.
func (g *Gate) mayOweCurtailments(flag uint64) bool {
	if g.repay() {
		return false
	}
	p := layout.ProgramOf(flag)
	ceiling := atomic.LoadUint64(&g.shared.Programs[p].Ceilings[layout.CountCurtailments])
	return int64(ceiling-atomic.LoadUint64(g.shared.Total(p, layout.CountCurtailments))) < 1<<61
}

// repay sends what is owed, as far as there is room, and reports whether that is all.
func (g *Gate) repay() bool {
	if !g.owing() {
		return true
	}
	for ; uint(g.owedFrom) < uint(len(g.flags)); g.owedFrom++ {
		tally := &g.seat.Tallies[g.owedFrom]
		for count := range uint64(layout.Counts) {
			for tally.Owed[count] != 0 {
				if g.room() < 3 {
					return false
				}
				g.repayOne(g.owedFrom, count)
			}
		}
	}
	cpu.StoreRelease(&g.seat.Owing, 0)
	fault.Point()
	return true
}

func (g *Gate) repayOne(unit uint32, count uint64) {
	tally := &g.seat.Tallies[unit]
	e := event{time: tally.OwedTime, seq: g.seat.OwedSeq, units: [2]uint32{unit}, count: count, amount: 1, marks: layout.MarkLate}
	if count >= layout.CountContracts && count < layout.CountCurtailments {
		e.amount = min(tally.Owed[count], layout.MaxAmount)
	}
	if g.loadFlags(&e); e.flags[0] != 0 {
		g.askToJoin(unit, e.flags[0])
	}
	intent := layout.Intent{Head: g.head + 1, Seq: e.seq}
	intent.Cells[0].Index, intent.Cells[0].Value = uint64(unit)*layout.Counts+count, tally.Owed[count]-e.amount
	g.intend(&intent)
	g.send(&e)
	g.fulfil()
}

func (g *Gate) intend(intent *layout.Intent) {
	g.seat.Intent = *intent
	fault.Point()
	cpu.StoreRelease(&g.seat.Intent.Set, 1)
	fault.Point()
}

// fulfil carries out the seat's intent, if it is due. It may be run twice.
func (g *Gate) fulfil() {
	intent := &g.seat.Intent
	if intent.Set == 1 && intent.Head == g.head {
		g.seat.OwedSeq = intent.Seq
		cpu.StoreRelease(&g.seat.Owing, 1)
		for _, cell := range intent.Cells {
			if unit := cell.Index / layout.Counts; unit != 0 && unit < uint64(len(g.flags)) {
				g.seat.Tallies[unit].Owed[cell.Index%layout.Counts] = cell.Value
			}
			fault.Point()
		}
	}
	cpu.StoreRelease(&intent.Set, 0)
	fault.Point()
}
