package firstgate

import (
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
	marks         uint64
}

func (e *outgoing) sides() []uint32 {
	if e.units[1] == 0 {
		return e.units[:1]
	}
	return e.units[:]
}

// CrossFill counts an execution for two units, or for one if contra is 0, and
// reports whether a delete request is waiting.
func (g *Gate) CrossFill(unit, contra uint32, book rule.Book, contracts uint32, time int64, seq uint64) bool {
	if book != rule.Stock && contracts != 0 {
		e := outgoing{time: time, seq: seq, units: [2]uint32{unit, contra}, count: layout.CountContracts + uint64(book), amount: uint64(contracts)}
		if book > rule.Stock {
			e.units[0] = 0
		}
		g.report(&e, orderCounts)
	}
	return g.DeleteWaiting()
}

// Curtail counts a curtailment, and reports whether a delete request is waiting.
func (g *Gate) Curtail(unit uint32, time int64, seq uint64) bool {
	g.report(&outgoing{time: time, seq: seq, units: [2]uint32{unit}, count: layout.CountCurtailments, amount: 1}, quoteCounts)
	return g.DeleteWaiting()
}

// report sends what has happened, and cannot be refused. If it may be a breach,
// report waits for the verdict.
func (g *Gate) report(e *outgoing, counts span) {
	if g.resent(e.seq) {
		return
	}
	g.deadline = 0
	if !g.exists(e.units[0]) || e.units[1] != 0 && !g.exists(e.units[1]) {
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
				g.joinAndWait(unit, e.flags[i], counts, false)
			}
		}
	}
}

// Relay sends an event from another host, at its own time. It returns false, and
// sends nothing, if the ring stays full. count is a slot's.
func (g *Gate) Relay(unit, contra uint32, count rule.Count, amount uint32, time int64, seq uint64) bool {
	if g.resent(seq) {
		return true
	}
	g.deadline = 0
	e := outgoing{time: time, seq: seq, units: [2]uint32{unit, contra}, count: uint64(count), amount: uint64(amount), marks: layout.MarkLate | layout.MarkRemote}
	if !g.makeRoom(4) {
		return false
	}
	if !g.exists(unit) || contra != 0 && !g.exists(contra) || count >= layout.Counts {
		e.units = [2]uint32{}
	}
	g.announce(&e)
	g.send(&e)
	return true
}

// deliver sends e, or else defers it. It reports whether e was sent.
func (g *Gate) deliver(e *outgoing) bool {
	if e.amount > layout.MaxAmount || !g.makeRoom(4) {
		g.deferEvent(e)
		g.loadFlags(e)
		return g.sendDeferred()
	}
	g.announce(e)
	g.send(e)
	return true
}

// announce loads e's flags, and joins its programs. The ring must have room.
func (g *Gate) announce(e *outgoing) {
	g.loadFlags(e)
	for i, unit := range e.sides() {
		// A change of flag ends join's wait early, so ask again. If the wait times
		// out, the join is still ahead of e in the ring.
		for flag := e.flags[i]; flag != 0 && g.programs[layout.ProgramOf(flag)].synced != flag&^layout.FlagUnit && !g.join(unit, flag); flag = e.flags[i] {
			e.flags[i] = g.flag(unit)
			if e.flags[i] == flag {
				break
			}
		}
	}
}

// send publishes e. The ring must have room.
func (g *Gate) send(e *outgoing) {
	head, shared := g.head, false
	g.stage(head, e.time, e.seq, (uint64(e.units[1])<<32)|uint64(e.units[0]))
	for i := range e.sides() {
		if flag := e.flags[i]; flag != 0 {
			p := layout.ProgramOf(flag)
			sums, pr := &g.sums[p], &g.programs[p]
			c := &sums.Counts[layout.CounterOf(e.count, flag)]
			cpu.StoreRelease(&c.Sent, c.Sent+e.amount)
			fault.Point()
			if int64(c.Bound-c.Sent) < 0 {
				sums.Key = noKey // e may be the breach
			}
			shared = shared || pr.peers != 0 || pr.synced != flag&^layout.FlagUnit
		}
	}
	g.ring.Commit(head, (e.marks<<layout.SlotMarksShift)|(e.count<<layout.SlotCountShift)|e.amount)
	fault.Point()
	if shared {
		cpu.Fence() // the peers must see this send before we next look at theirs
	}
}

// room returns the number of free slots.
func (g *Gate) room() uint64 {
	used := g.head - atomic.LoadUint64(g.cursor)
	fault.Point()
	return g.ring.Size() - min(used, g.ring.Size())
}

// makeRoom waits until nothing is deferred and n slots are free.
func (g *Gate) makeRoom(n uint64) bool {
	if int64(g.end-g.head) > 3 {
		return true
	}
	if !g.await(func() bool { return g.sendDeferred() && g.room() >= n }) {
		return false
	}
	if g.resume == 0 {
		g.end = g.head + g.room() - g.reserve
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
