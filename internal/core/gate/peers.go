package gate

import (
	"math/bits"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// attached returns the seats that are attached. Each of them is a user of every program.
func (g *Gate) attached() uint16 { return uint16(atomic.LoadUint64(&g.table.Active)) | (1 << g.index) }

func (g *Gate) alone() bool { return g.attached() == 1<<g.index }

// addUnread adds to p's base the slots that seat k has staged and the daemon has not read. It returns
// false if a first-release client is in the middle of a send for p, since it stages no amount.
func (g *Gate) addUnread(k int, p uint32) bool {
	seat, pr := g.seats[k], &g.programs[p]
	cursor, head := g.unread(k)
	for pos := cursor; pos != head; pos++ {
		fault.Point()
		slot, ok := seat.Ring.Load(pos)
		if !ok && pos == head-1 {
			// It is staged, or has been published since the first look.
			slot, ok = seat.Ring.Load(pos - seat.Ring.Size())
			if !ok {
				slot, _ = seat.Ring.Load(pos)
			}
			ok = k == g.index || atomic.LoadUint64(&seat.Session)&layout.SessionLeases != 0
		}
		count := (slot.D >> layout.SlotCountShift) & 0xff
		for _, unit := range sidesOf(slot.C) {
			if !g.exists(unit) {
				continue
			}
			switch flag := atomic.LoadUint64(&g.flags[unit]); {
			case layout.ProgramOf(flag) != p:
			case !ok:
				return false
			case (slot.D>>layout.SlotMarksShift)&layout.MarkEarly != 0 && count < layout.CountContracts:
				pr.skipped = true
			case count < layout.Counts:
				pr.base[layout.CounterOf(count, flag)] += uint64(uint32(slot.D))
				if layout.IsFill(count) {
					pr.base[layout.SumTrades]++
					pr.base[layout.SumNotional] += g.valueOf(k, pos, slot.D)
				}
			}
		}
	}
	fault.Point()
	return true
}

// valueOf returns the value of the fill at a position in seat k's ring, given its slot's last word.
func (g *Gate) valueOf(k int, pos, word uint64) (value uint64) {
	if word&stated != 0 {
		value, _ = layout.ValueOf(atomic.LoadUint64(&g.leases.Values[k][pos&(g.ring.Size()-1)]))
	}
	return value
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

func (g *Gate) publishedHeads(seats uint16) (heads [layout.Seats]uint64) {
	for k := range each(seats) {
		heads[k] = g.published(k)
	}
	return heads
}

// consumed reports whether the daemon has reached these heads.
func (g *Gate) consumed(seats uint16, heads *[layout.Seats]uint64) bool {
	for k := range each(seats) {
		fault.Point()
		if int64(atomic.LoadUint64(&g.table.Seats[k].Cursor)-heads[k]) < 0 {
			return false
		}
	}
	return true
}

// each yields the seats in a set.
func each(set uint16) func(func(int) bool) {
	return func(yield func(int) bool) {
		for ; set != 0 && yield(bits.TrailingZeros16(set)); set &= set - 1 {
		}
	}
}
