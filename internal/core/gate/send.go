package gate

import (
	"math"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// outgoing is an event on its way to the ring, with the flags that it was judged by.
type outgoing struct {
	time          int64
	seq           uint64
	units         [2]uint32 // the second may be 0
	flags         [2]uint64
	count, amount uint64
	value         uint64 // of a fill that bears MarkStated
	marks         uint64
}

// word returns the last word of e's slot, without its stamp.
func (e *outgoing) word() uint64 {
	return (e.marks << layout.SlotMarksShift) | slotWord(e.count, e.amount)
}

// addsFurther reports whether e adds to the further counts of side i's program.
func (e *outgoing) addsFurther(i int) bool {
	return e.flags[i]&layout.FlagFurther != 0 && layout.IsFill(e.count)
}

// further returns what one side of a fill adds to each further count.
func (e *outgoing) further() [layout.Further]uint64 { return [...]uint64{1, e.value} }

func (e *outgoing) sides() []uint32 {
	if e.units[1] == 0 {
		return e.units[:1]
	}
	return e.units[:]
}

// sidesOf undoes pair.
func sidesOf(units uint64) [2]uint32 { return [2]uint32{uint32(units), uint32(units >> 32)} }

// reportFill counts an execution with no value that the usual case did not, and reports whether a delete request is waiting.
func (g *Gate) reportFill(units, count, amount uint64, time int64, seq uint64) bool {
	return g.countFill(&outgoing{time: time, seq: seq, units: sidesOf(units), count: count, amount: amount})
}

// CrossFillValued is FillValued for two units, or for one if contra is 0.
func (g *Gate) CrossFillValued(unit, contra uint32, book rule.Book, contracts uint32, value uint64, time int64, seq uint64) bool {
	return g.reportValuedFill(pair(unit, contra), layout.CountContracts+uint64(book), uint64(contracts), value, time, seq)
}

// reportValuedFill is reportFill for an execution that has a value.
func (g *Gate) reportValuedFill(units, count, amount, value uint64, time int64, seq uint64) bool {
	if value == layout.NotStated {
		value = 0
	}
	return g.countFill(&outgoing{
		time: time, seq: seq, units: sidesOf(units), count: count,
		amount: amount, value: min(value, layout.MaxValue), marks: layout.MarkStated,
	})
}

func (g *Gate) countFill(e *outgoing) bool {
	const stock = layout.CountContracts + uint64(rule.Stock) // its executions count nowhere
	if e.count == stock || e.amount == 0 {
		return g.DeleteWaiting()
	}
	if e.count > stock {
		e.units = [2]uint32{}
	}
	if g.allExist(e) {
		g.loadFlags(e)
		if g.spendLeases(e) {
			return g.DeleteWaiting()
		}
	}
	g.report(e, blockingCounts(g.early(e.time)))
	return g.DeleteWaiting()
}

// Curtail counts a curtailment, and reports whether a delete request is waiting.
func (g *Gate) Curtail(unit uint32, time int64, seq uint64) bool {
	g.report(&outgoing{time: time, seq: seq, units: [2]uint32{unit}, count: layout.CountCurtailments, amount: 1}, quoteCounts)
	return g.DeleteWaiting()
}

// report sends what has happened, and cannot be refused. If it may be a breach,
// report waits for the verdict.
func (g *Gate) report(e *outgoing, counts countSet) {
	g.begin(e.time)
	if g.dropped(e.seq, e.time) {
		return
	}
	if !g.allExist(e) {
		// The caller has no way to be told, so the daemon counts it as garbage.
		e.units = [2]uint32{}
		if g.makeRoom(1) {
			g.send(e)
		}
		return
	}
	if g.deliver(e) {
		for i, unit := range e.sides() {
			if e.flags[i] != 0 {
				g.judged(unit, e.flags[i], counts, false)
			}
		}
	}
}

// Relay sends an event from another host, at its own time. It returns false, and
// sends nothing, if the ring stays full. count is a slot's.
func (g *Gate) Relay(unit, contra uint32, count rule.Count, amount uint32, value uint64, time int64, seq uint64) bool {
	if g.resent(seq) {
		return true
	}
	g.begin(time)
	e := outgoing{time: time, seq: seq, units: [2]uint32{unit, contra}, count: uint64(count), amount: uint64(amount), marks: layout.MarkLate | layout.MarkRemote}
	if value != 0 {
		e.value, e.marks = min(value, layout.MaxValue), e.marks|layout.MarkStated
	}
	if !g.makeRoom(1) {
		return false
	}
	if !g.allExist(&e) || count >= layout.Counts {
		e.units = [2]uint32{}
	}
	g.loadFlags(&e)
	g.send(&e)
	return true
}

// deliver sends e, or else defers it. It reports whether e was sent.
func (g *Gate) deliver(e *outgoing) bool {
	if e.amount > layout.MaxAmount || !g.makeRoom(1) {
		g.deferEvent(e)
		g.loadFlags(e)
		return g.sendDeferred()
	}
	g.loadFlags(e)
	g.send(e)
	return true
}

// room returns the number of free slots.
func (g *Gate) room() uint64 {
	used := g.head - atomic.LoadUint64(g.cursor)
	fault.Point()
	return g.ring.Size() - min(used, g.ring.Size())
}

// makeRoom waits until nothing is deferred and n slots are free, and opens the next window.
func (g *Gate) makeRoom(n uint64) bool {
	if g.head-g.from < uint64(len(g.window)) {
		return true
	}
	if !g.await(func() bool { return g.sendDeferred() && g.room() >= n }) {
		return false
	}
	if room := g.room(); g.resume == 0 && room > g.reserve {
		g.from = g.head
		g.window, g.stamp = g.seat.Lap(g.head)
		g.window = g.window[:min(uint64(len(g.window)), room-g.reserve)]
	}
	return true
}

// resent reports whether seq was counted before this gate was opened. The usual
// case stays shut until the first one that was not.
func (g *Gate) resent(seq uint64) bool {
	if seq != 0 && seq <= g.resume {
		return true
	}
	g.resume = 0
	return false
}

// dropped is resent, and tallies the event if it was. One that is newer than the last to be
// counted cannot have been, so its engine has begun its numbers again without saying so.
func (g *Gate) dropped(seq uint64, time int64) bool {
	if !g.resent(seq) {
		return false
	}
	bump(&g.seat.Duplicates)
	if g.tooNewForAResend(time) {
		bump(&g.seat.NotResent)
	}
	return true
}

func (g *Gate) tooNewForAResend(time int64) bool { return time-layout.ResendLead > g.resumeTime }

// lastTime returns a stamp that no counted event of this engine was after. A join has no
// time, and a deferred amount only that of the oldest, so then it returns the end of time.
func (g *Gate) lastTime() int64 {
	last, _ := g.ring.Load(g.head - 1)
	if g.deferring() || (last.D>>layout.SlotMarksShift)&layout.MarkLate != 0 || uint8(last.D>>layout.SlotCountShift) == layout.CountJoin {
		return math.MaxInt64
	}
	return max(int64(last.A), atomic.LoadInt64(&g.table.Seats[g.index].Latest))
}

// LastSeq returns the sequence number of the last event that was counted.
func (g *Gate) LastSeq() uint64 {
	if g.deferring() {
		return g.seat.DeferredSeq
	}
	return g.ringSeq()
}

// ringSeq returns the sequence number of the last slot.
func (g *Gate) ringSeq() uint64 {
	if last, ok := g.ring.Load(g.head - 1); ok && atomic.LoadUint64(g.cursor) != g.head {
		return last.B
	}
	fault.Point()
	return atomic.LoadUint64(&g.table.Seats[g.index].Seq)
}

// Sync waits until the daemon has counted everything that was sent.
func (g *Gate) Sync() bool {
	g.deadline = 0
	return g.await(func() bool { return g.sendDeferred() && atomic.LoadUint64(g.cursor) == g.head })
}

func bump(counter *uint64) { cpu.StoreRelease(counter, *counter+1) }
