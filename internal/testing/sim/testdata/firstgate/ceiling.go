package firstgate

import (
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// A program is what the gate knows of one counting program, besides its SentSums.
//
// For each count, base plus the sums that this engine and its peers have sent is
// at least the total that the daemon will reach when it has read them all.
type program struct {
	base    [layout.Counts]uint64
	synced  uint64 // the flag, less FlagUnit, for which base and peers hold; or 0
	joining uint64 // the same, for which a join was sent; or 0
	peers   uint32 // the other seats that use the program
}

// joinAndWait reports whether the daemon has judged everything that could have
// breached one of the counts, waiting if need be. With stopOnNewFlag, a change in the
// unit's flag also ends the wait. Either way the caller must look at the flag again.
func (g *Gate) joinAndWait(unit uint32, flag uint64, counts span, stopOnNewFlag bool) bool {
	p := layout.ProgramOf(flag)
	pr := &g.programs[p]
	if pr.synced != flag&^layout.FlagUnit {
		if !g.join(unit, flag) {
			return false
		}
		g.rebase(p, flag)
	}
	if pr.synced != 0 && g.under(p, counts) {
		g.arm(p)
		return true
	}
	g.watched = &g.flags[unit]
	cpu.Prefetch(unsafe.Pointer(&g.seat.Tallies[unit])) // for the rejection that may follow
	var heads [layout.Seats]uint64
	users := pr.peers | g.bit
	for k := range each(users) {
		heads[k] = g.published(k)
	}
	return g.await(func() bool {
		switch {
		case stopOnNewFlag && g.flag(unit) != flag:
		case pr.synced != 0 && g.under(p, counts):
		case g.consumed(users, &heads):
			pr.synced = 0 // base may have drifted up, and now is a cheap moment to repair it
		default:
			return false
		}
		return true
	})
}

// under reports whether all that was sent for the counts is under their ceilings.
func (g *Gate) under(p uint32, counts span) bool {
	pr, sums, ceilings := &g.programs[p], &g.sums[p], &g.shared.Programs[p].Ceilings
	for j := counts.first; j < counts.end; j++ {
		total := pr.base[j] + sums.Counts[j].Sent
		for k := range each(pr.peers) {
			total += atomic.LoadUint64(&g.seats[k].Sums[p].Counts[j].Sent)
			fault.Point()
		}
		fault.Point()
		if int64(atomic.LoadUint64(&ceilings[j])-total) < 0 {
			return false
		}
	}
	return true
}

// arm opens the usual case to a program that is this engine's alone, has no
// delete request outstanding, and is under all its ceilings.
func (g *Gate) arm(p uint32) {
	pr, sums, shared := &g.programs[p], &g.sums[p], &g.shared.Programs[p]
	sums.Key = noKey
	if pr.peers != 0 || g.deferring() || atomic.LoadUint64(&shared.LastDelete) > g.acked {
		return
	}
	for j := range sums.Counts {
		fault.Point()
		c := &sums.Counts[j]
		c.Bound = atomic.LoadUint64(&shared.Ceilings[j]) - pr.base[j]
		if int64(c.Bound-c.Sent) < 0 {
			return
		}
	}
	fault.Point()
	// If these ceilings are newer than the flag, the key will not match it.
	sums.Key = pr.synced
}

// join makes sure that the program's other users add up what this engine sends.
func (g *Gate) join(unit uint32, flag uint64) bool {
	p := layout.ProgramOf(flag)
	pr, shared := &g.programs[p], &g.shared.Programs[p]
	joined := func() bool { return atomic.LoadUint32(&shared.Joined)&g.bit != 0 }
	if !joined() {
		if !g.await(func() bool { return g.askToJoin(unit, flag) }) {
			return false
		}
		// The daemon reads every ring after it marks a seat active, and before it
		// lets that seat in. So an engine that finds itself alone need not wait.
		cpu.Fence()
		fault.Point()
		if atomic.LoadUint64(&g.table.Active) == uint64(g.bit) {
			return true
		}
		if !g.await(func() bool { return joined() || g.flag(unit) != flag }) || !joined() {
			return false
		}
	}
	fault.Point()
	if pr.joining != 0 && atomic.LoadUint32(&shared.Users) != g.bit {
		g.host.Barrier() // a peer that thought it was alone did not fence its sends
	}
	pr.joining = 0
	return true
}

// askToJoin sends a join, unless one is sent or none is needed. It returns false
// if the ring is full.
func (g *Gate) askToJoin(unit uint32, flag uint64) bool {
	p, key := layout.ProgramOf(flag), flag&^layout.FlagUnit
	pr := &g.programs[p]
	if pr.joining == key || atomic.LoadUint32(&g.shared.Programs[p].Joined)&g.bit != 0 {
		return true
	}
	if g.room() < 2 {
		return false
	}
	head := g.head
	g.stage(head, 0, g.ringSeq(), uint64(unit))
	g.ring.Commit(head, layout.CountJoin<<layout.SlotCountShift)
	fault.Point()
	pr.joining = key
	return true
}

// rebase works out base from the daemon's totals and the slots that it has yet
// to read. What the daemon reads meanwhile may be counted twice, never missed.
func (g *Gate) rebase(p uint32, flag uint64) {
	pr := &g.programs[p]
	g.sums[p].Key = noKey
	pr.synced, pr.base = flag&^layout.FlagUnit, [layout.Counts]uint64{}
	pr.peers = atomic.LoadUint32(&g.shared.Programs[p].Users) & ((1 << layout.Seats) - 1) &^ g.bit
	for k := range each(pr.peers | g.bit) {
		fault.Point()
		if k != g.index {
			g.seats[k] = g.host.Peer(k)
		}
		if g.seats[k] == nil {
			pr.peers &^= 1 << k
			pr.synced = 0
			continue
		}
		for j := range pr.base {
			pr.base[j] -= atomic.LoadUint64(&g.seats[k].Sums[p].Counts[j].Sent)
		}
		fault.Point()
		if !g.addUnread(k, p) {
			pr.synced = 0
		}
	}
	for j := range pr.base {
		pr.base[j] += cpu.LoadUnsynced(g.shared.Total(p, j)) // it covers at least the cursors that were loaded
	}
	fault.Point()
}

// addUnread adds to p's base the slots of seat k that the daemon has not read. It
// returns false if k is in the middle of a send for p, whose amount is unknown.
func (g *Gate) addUnread(k int, p uint32) bool {
	seat, base := g.seats[k], &g.programs[p].base
	cursor, head := g.unread(k)
	for pos := cursor; pos != head; pos++ {
		fault.Point()
		slot, ok := seat.Ring.Load(pos)
		if !ok && pos == head-1 {
			_, _, slot.C = seat.Ring.Staged(pos)
		}
		count := (slot.D >> layout.SlotCountShift) & 0xff
		for _, unit := range [2]uint32{uint32(slot.C), uint32(slot.C >> 32)} {
			if !g.exists(unit) || count >= layout.Counts {
				continue
			}
			if flag := atomic.LoadUint64(&g.flags[unit]); layout.ProgramOf(flag) == p {
				if !ok {
					return false
				}
				base[layout.CounterOf(count, flag)] += uint64(uint32(slot.D))
			}
		}
	}
	fault.Point()
	return true
}

// unread returns the part of seat k's ring that the daemon has not read.
func (g *Gate) unread(k int) (cursor, head uint64) {
	// In this order the two are never more than a ring apart, unless one is garbage.
	head = atomic.LoadUint64(&g.seats[k].Head)
	if k == g.index {
		head = g.head
	}
	fault.Point()
	cursor = atomic.LoadUint64(&g.table.Seats[k].Cursor)
	if head-cursor > g.ring.Size() {
		return cursor, cursor
	}
	return cursor, head
}

// published returns the position after seat k's last published slot. A send that
// is under way is left out, so that a stuck engine holds no other up.
func (g *Gate) published(k int) uint64 {
	if k == g.index {
		return g.head
	}
	cursor, head := g.unread(k)
	fault.Point()
	if _, ok := g.seats[k].Ring.Load(head - 1); !ok && head != cursor {
		head--
	}
	return head
}

// consumed reports whether the daemon has reached these heads.
func (g *Gate) consumed(users uint32, heads *[layout.Seats]uint64) bool {
	for k := range each(users) {
		fault.Point()
		if int64(atomic.LoadUint64(&g.table.Seats[k].Cursor)-heads[k]) < 0 {
			return false
		}
	}
	return true
}

// each yields the seats in a set.
func each(set uint32) func(func(int) bool) {
	return func(yield func(int) bool) {
		for ; set != 0 && yield(bits.TrailingZeros32(set)); set &= set - 1 {
		}
	}
}
