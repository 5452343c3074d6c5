package gate

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// The gate's queue holds delete requests in the order of their numbers: before oldest those that are carried out,
// before next those that are handed out, and then the rest. The seat's Acked stays below the oldest that is not
// carried out. One that is carried out ahead of its turn is noted in the leases, where it outlives the engine.

// A Delete asks the engine to cancel what one unit has resting.
type Delete struct {
	Number uint64
	Unit   uint32
	Kind   rule.DeleteKind
}

func compareNumber(d Delete, number uint64) int { return cmp.Compare(d.Number, number) }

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
	g.taken = d.Number
	if g.next == len(g.queue) {
		g.taken = g.collected
	}
	return d, true
}

// collect queues the requests that are new, behind those that are still being carried out. One that
// is overwritten meanwhile is covered by its successor, in the next collection.
func (g *Gate) collect() {
	latest := atomic.LoadUint64(&g.table.Deletes) // published after the requests
	fault.Point()
	if latest == g.collected {
		return
	}
	g.keepOutstanding()
	for unit := uint32(1); unit <= g.units(); unit++ {
		fault.Point()
		for kind := range rule.DeleteKind(layout.DeleteKinds) {
			d := Delete{atomic.LoadUint64(&g.shared.Requests[unit][kind]), unit, kind}
			if d.Number > g.collected && d.Number <= latest && g.concerns(d.Number, g.flag(unit), kind) && !g.carriedOut(d) && len(g.queue) < cap(g.queue) {
				g.queue = append(g.queue, d)
			}
		}
	}
	slices.SortFunc(g.queue[g.next:], func(a, b Delete) int { return compareNumber(a, b.Number) })
	g.collected = latest
	if g.next == len(g.queue) {
		g.taken = latest
		g.settle()
	}
}

// keepOutstanding leaves in the queue only what is not carried out. Half of the queue holds one request of each kind for each
// unit, and must be free for a collection. An engine that has left more than that undone keeps only each unit's latest.
func (g *Gate) keepOutstanding() {
	crowded, kept := len(g.queue)-g.oldest > cap(g.queue)/2, g.queue[:0]
	for _, d := range g.queue[g.oldest:] {
		if !g.carriedOut(d) && (!crowded || atomic.LoadUint64(&g.shared.Requests[d.Unit][d.Kind]) == d.Number) {
			kept = append(kept, d)
		}
	}
	g.queue, g.oldest, g.next = kept, 0, len(kept)
}

// Acknowledge says that every request up to this one is carried out.
func (g *Gate) Acknowledge(number uint64) {
	g.setAcked(min(number, g.taken))
	g.settle()
}

// AcknowledgeOnly says that this request is carried out. That covers the earlier ones of its kind for its
// unit too, since the unit could enter nothing in between.
func (g *Gate) AcknowledgeOnly(number uint64) {
	handed := g.queue[g.oldest:g.next]
	if i, found := slices.BinarySearchFunc(handed, number, compareNumber); found && !g.carriedOut(handed[i]) {
		cpu.StoreRelease(&g.leases.CarriedOut[g.index][handed[i].Unit][handed[i].Kind], number)
		fault.Point()
		g.settle()
	}
}

// settle moves Acked up to the oldest request that is not carried out. That also covers the numbers that were never for us.
func (g *Gate) settle() {
	for g.oldest < g.next && g.carriedOut(g.queue[g.oldest]) {
		g.oldest++
	}
	if g.oldest < g.next {
		g.setAcked(g.queue[g.oldest].Number - 1)
	} else {
		g.setAcked(g.taken)
	}
}

func (g *Gate) setAcked(number uint64) {
	if number > g.acked {
		g.acked = number
		cpu.StoreRelease(&g.seat.Acked, number)
		fault.Point()
	}
}

// carriedOut reports whether d has been acknowledged, in either way. A number that no request has had is garbage.
func (g *Gate) carriedOut(d Delete) bool {
	ahead := atomic.LoadUint64(&g.leases.CarriedOut[g.index][d.Unit][d.Kind])
	return d.Number <= g.acked || d.Number <= ahead && ahead <= atomic.LoadUint64(&g.table.Deletes)
}

// concerns reports whether request n is for this engine. One from before its
// time is, only if the unit is still in the state that asked for it.
func (g *Gate) concerns(n, flag uint64, kind rule.DeleteKind) bool {
	return n > g.arrival || kind.GoesWith(rule.State(flag&layout.FlagState), flag&layout.FlagNoQuotes != 0)
}

// deleteDue reports whether unit has a request of this kind that is not acknowledged.
func (g *Gate) deleteDue(unit uint32, flag uint64, kind rule.DeleteKind) bool {
	if atomic.LoadUint64(&g.table.Deletes) == g.acked {
		return false
	}
	fault.Point()
	d := Delete{atomic.LoadUint64(&g.shared.Requests[unit][kind]), unit, kind}
	return !g.carriedOut(d) && g.concerns(d.Number, flag, kind)
}
