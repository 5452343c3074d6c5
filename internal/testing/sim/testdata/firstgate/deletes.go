package firstgate

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Delete asks the engine to cancel what one unit has resting.
type Delete struct {
	Number uint64
	Unit   uint32
	Kind   rule.DeleteKind
}

// NextDelete hands out the next request, in the order of their numbers.
func (g *Gate) NextDelete() (Delete, bool) {
	if !g.DeleteWaiting() && !g.deferring() {
		return Delete{}, false
	}
	return g.nextDelete()
}

func (g *Gate) nextDelete() (Delete, bool) {
	g.sendDeferred() // an engine that is idle but for its polling must not defer for ever
	if g.next == len(g.queue) {
		g.collect()
	}
	if g.next == len(g.queue) {
		return Delete{}, false
	}
	d := g.queue[g.next]
	g.next++
	g.handed, g.taken = d.Number, d.Number
	if g.next == len(g.queue) {
		g.taken = g.collected
	}
	return d, true
}

// collect queues the requests that are new. One that is overwritten meanwhile is
// covered by its successor, in the next collection.
func (g *Gate) collect() {
	latest := atomic.LoadUint64(&g.table.Deletes) // published after the requests
	fault.Point()
	if latest == g.collected {
		return
	}
	g.queue, g.next = g.queue[:0], 0
	for unit := uint32(1); unit <= g.units(); unit++ {
		fault.Point()
		for kind := range rule.DeleteKind(layout.DeleteKinds) {
			if n := atomic.LoadUint64(&g.shared.Requests[unit][kind]); n > g.collected && n <= latest && g.concerns(n, g.flag(unit), kind) {
				g.queue = append(g.queue, Delete{n, unit, kind})
			}
		}
	}
	slices.SortFunc(g.queue, func(a, b Delete) int { return cmp.Compare(a.Number, b.Number) })
	g.collected = latest
	if len(g.queue) == 0 {
		g.taken = latest
		g.Acknowledge(g.acked)
	}
}

// Acknowledge says that every request up to this one is carried out.
func (g *Gate) Acknowledge(number uint64) {
	if number >= g.handed {
		number = g.taken // which also covers the numbers that were never for us
	}
	if number > g.acked {
		g.acked = number
		cpu.StoreRelease(&g.seat.Acked, number)
		fault.Point()
	}
}

// concerns reports whether request n is for this engine. One from before its
// time is, only if the unit is still in the state that asked for it.
func (g *Gate) concerns(n, flag uint64, kind rule.DeleteKind) bool {
	switch {
	case n > g.arrival:
		return true
	case kind == rule.DeleteQuotes:
		return flag&layout.FlagNoQuotes != 0
	}
	return flag&layout.FlagState == uint64(rule.Deleted)-uint64(kind) // DeleteAll goes with Deleted, and DeleteDay with DayDeleted
}

// deleteDue reports whether unit has a request of this kind that is not acknowledged.
func (g *Gate) deleteDue(unit uint32, flag uint64, kind rule.DeleteKind) bool {
	if atomic.LoadUint64(&g.table.Deletes) == g.acked {
		return false
	}
	fault.Point()
	n := atomic.LoadUint64(&g.shared.Requests[unit][kind])
	return n > g.acked && g.concerns(n, flag, kind)
}
