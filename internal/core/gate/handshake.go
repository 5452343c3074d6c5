package gate

import (
	"math"
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// This file is the handshake by which engines keep orders from following a breach.
// docs/internals/layout.md has it as pseudocode, and testing/spin as a model.
//
// The daemon publishes a ceiling for each count: the total up to which no breach is
// possible. Each seat has a sum, Sent, of all that its engine has sent or leased. A program
// fits while the sums are under all its ceilings. The invariants, which invariants.go asserts:
//
//  1. An amount is in Sent before it is published or can be spent, and a fence follows. So
//     of two engines that add at once, one sees both amounts.
//  2. An amount in Sent that may yet count is in a credit, in a ring or in the daemon's total. It
//     enters the next before it leaves the last, so rebase, which reads in that order, misses none.
//  3. A lease can be spent only while its program fits: whoever finds that it does not
//     recalls the leases before publishing. So no leased event is a breach or follows one.
//  4. An event is staged before it looks for a recall, and a recall ends with a barrier.
//     So the event sees the recall, or whoever sees the recall done sees the event.
//  5. An order with no lease gets in only if its program fits, or the daemon has judged all
//     that was published. So only an order that was under way can follow a breach.
//  6. A program that a first-release client uses has no leases, since it would not recall them.
//  7. An event that may meet a planned limit spends and takes no lease, and its program
//     fits only under the ceilings that allow for every plan.
//
// An engine that is alone leaves out the fences, and may publish before it gives up its own
// leases: one that attaches begins with a barrier, which does for both. The daemon calls
// leases in too, by a new epoch, whenever a ceiling falls or an engine comes or goes.

const (
	// A lease is a part of the headroom that nobody holds, so leases shrink with it. An engine's
	// first is a small part, since it may send no more. Once it has spent that, it takes more.
	firstLeaseShare, leaseShare = 16, 2
	// A recall costs every engine a few microseconds. So an engine that has found a program not
	// to fit sends this many of its events with no lease, and one that stays at its limit gets none.
	leasePause = 256
	// No lease on a further count is larger, so that sixteen of them are far from wrapping a sum.
	mostFurtherLease = 1 << 52
)

// A program is what the gate knows of one counting program. For each count, base plus the
// seats' sums is at least the total that the daemon can reach with no further look at them.
type program struct {
	base     [layout.Sums]uint64
	ceilings [layout.Sums]uint64 // as they were last loaded; they fall only with a new epoch
	key      uint64              // the flag, less FlagUnit, for which base holds; or 0
	sent     uint64              // all the sums together, at that time
	done     uint32              // the last recall that was done when base was worked out
	seats    uint16              // those that were attached then
	pause    uint16              // events to go before the next lease
	renewed  uint8               // a bit for each slot's count, and each further count, that has had its first lease
	skipped  bool                // base leaves out early orders, so it holds only for the ceilings that were loaded with it
}

// A term is what a program's leases were taken under. They end when either number moves.
type term struct{ epoch, recall uint32 }

func (g *Gate) termOf(flag uint64) term {
	return term{uint32((flag & layout.FlagEpoch) >> layout.FlagEpochShift), atomic.LoadUint32(&g.leases.Programs[layout.ProgramOf(flag)].Begun)}
}

// begin starts each call that the usual case did not finish. It takes back the slot that
// was staged, and gives up the leases that have been called in.
func (g *Gate) begin(time int64) {
	g.deadline, g.callTime = 0, time
	cpu.StoreRelease(g.heads, g.head)
	for i, word := range [2]*uint64{g.epoch, g.recalls} {
		now, before := atomic.LoadUint64(word), g.seen[i]
		fault.Point()
		g.seen[i] = now
		switch calls, p := (now>>layout.CallShift)-(before>>layout.CallShift), uint32(now); {
		case now == before:
		case calls == 1 && g.exists(p):
			g.giveUp(p)
		default: // the word names only the last of them
			for unit := range g.units() {
				g.enterTerm(g.flag(unit + 1))
			}
		}
	}
	g.reviewed = g.seen[0] + g.seen[1]
}

// enterTerm gives up the program's leases, if they are of another term.
func (g *Gate) enterTerm(flag uint64) {
	if p, now := layout.ProgramOf(flag), g.termOf(flag); g.terms[p] != now {
		g.terms[p] = now
		g.giveUp(p)
	}
}

// giveUp ends p's leases, and reports whether anything was left of them.
// That stays in Sent, until a rebase writes it off.
//
// It looks at every credit, also of counts that this engine has never leased. Skipping those saves a few
// misses of the cache after a trigger, but a credit that a stray write had set would then outlive the recall.
func (g *Gate) giveUp(p uint32) (left bool) {
	g.quoting[p], g.programs[p].renewed = false, 0
	for count := range uint64(layout.LeasedCounts) {
		if credit := g.credit(count, uint(p)); *credit != 0 {
			cpu.StoreRelease16(credit, 0)
			g.programs[p].key, left = 0, true
		}
	}
	for _, credits := range &g.leases.FurtherCredits[g.index] {
		if credits[p] != 0 {
			cpu.StoreRelease(&credits[p], 0)
			g.programs[p].key, left = 0, true
		}
	}
	return left
}

func (g *Gate) fence() {
	if !g.alone() {
		cpu.Fence()
	}
}

// judged reports whether the daemon has judged everything that could have breached one of
// the counts, waiting if need be. With stopOnNewFlag, a change in the unit's flag also ends
// the wait, which is then for an order or a quote. Either way the caller must look at the flag again.
func (g *Gate) judged(unit uint32, flag uint64, counts countSet, stopOnNewFlag bool) bool {
	if g.fitsOnceRecalled(flag, counts) {
		return true
	}
	g.watched = &g.flags[unit]
	cpu.Prefetch(unsafe.Pointer(&g.seat.Tallies[unit])) // for the rejection that may follow
	p := layout.ProgramOf(flag)
	pr := &g.programs[p]
	seats := pr.seats
	heads := g.publishedHeads(seats)
	answered := g.await(func() bool {
		switch {
		case stopOnNewFlag && g.flag(unit) != flag, g.fits(flag, counts):
		case g.consumed(seats, &heads):
			pr.key = 0 // base may have drifted up, and now is a cheap moment to repair it
		default:
			return false
		}
		return true
	})
	// Before an order is refused, write off what may have been counted twice, or will never count.
	return answered || stopOnNewFlag && g.fitsAfresh(flag, counts)
}

// judgedAlready is judged with no wait.
func (g *Gate) judgedAlready(flag uint64, counts countSet) bool {
	if g.fitsOnceRecalled(flag, counts) {
		return true
	}
	pr := &g.programs[layout.ProgramOf(flag)]
	if heads := g.publishedHeads(pr.seats); g.consumed(pr.seats, &heads) {
		pr.key = 0 // as in judged
		return true
	}
	return g.fitsAfresh(flag, counts)
}

func (g *Gate) fitsOnceRecalled(flag uint64, counts countSet) bool {
	return g.fits(flag, counts) || g.recall(flag) && g.fits(flag, counts)
}

// fitsAfresh is fits after a rebase, for a program that has just been found not to fit. If no sum has moved since the last one, it still does not.
func (g *Gate) fitsAfresh(flag uint64, counts countSet) bool {
	var totals [layout.Sums]uint64
	pr := &g.programs[layout.ProgramOf(flag)]
	if g.addUp(flag, &totals) == pr.sent {
		return false
	}
	pr.key = 0
	return g.fits(flag, counts)
}

// send publishes e, which no lease covers, and renews the leases that ran out. The ring must have room.
func (g *Gate) send(e *outgoing) {
	if fault.Simulated {
		fault.Assert(g.room() > 0, "a slot is staged only where the ring has room")
	}
	slots, stamp := g.seat.Lap(g.head)
	word := stamp | e.word()
	g.stageEvent(&slots[0], e, word)
	g.head++ // now, so that our own rebase finds the slot too
	// If a unit has moved meanwhile, the engines that trade in its new program must see e as well.
	for again := true; again; again = g.loadFlags(e) {
		for i := range e.sides() {
			g.addSent(e.flags[i], e.count, e.amount)
			if e.addsFurther(i) {
				g.addSent(e.flags[i], layout.SumTrades, 1)
				g.addSent(e.flags[i], layout.SumNotional, e.value)
			}
		}
		g.fence()
	}
	// A lone engine has no lease but its own to fear, so the daemon can start on e meanwhile.
	alone := g.alone()
	if alone {
		publish(&slots[0], word)
	}
	for i := range e.sides() {
		g.recallUnlessFits(e.flags[i])
	}
	if !alone {
		publish(&slots[0], word)
	}
	fault.Point()
	for i := range e.sides() {
		if e.marks&^layout.MarkStated == 0 && e.count < layout.LeasedCounts {
			g.renew(e.flags[i], e.count, e.amount)
			if e.addsFurther(i) {
				g.renew(e.flags[i], layout.SumTrades, 1)
				g.renew(e.flags[i], layout.SumNotional, e.value)
			}
		}
	}
}

// renew adds to the lease on a slot's count or a further count, if it would not cover another event of this amount.
func (g *Gate) renew(flag, count, amount uint64) {
	p := layout.ProgramOf(flag)
	if g.creditOf(g.index, count, p) >= 2*amount || !g.mayLease(flag) {
		return
	}
	var totals [layout.Sums]uint64
	g.addUp(flag, &totals)
	pr, counter, parts := &g.programs[p], sumOf(count, flag), int64(firstLeaseShare)
	g.enterTerm(flag)
	if pr.renewed&(1<<count) != 0 {
		parts = leaseShare
	}
	pr.renewed |= 1 << count
	if share := int64(g.loadCeiling(p, counter)-totals[counter]) / parts; share > 0 {
		g.hold(flag)
		more := g.addCredit(count, p, uint64(share))
		fault.Point()
		g.addSent(flag, count, more)
		g.fence()
		g.recallUnlessFits(flag)
	}
}

// sumOf returns which of a program's Sums a slot's count or a further count adds to.
func sumOf(count, flag uint64) int {
	if count-layout.Counts < layout.Further { // a slot that is sent only to be counted as garbage can have any count
		return int(count)
	}
	return int(layout.CounterOf(count, flag))
}

// creditOf returns what seat k has left of its lease on a slot's count or a further count.
func (g *Gate) creditOf(k int, count uint64, p uint32) uint64 {
	if count >= layout.Counts {
		return atomic.LoadUint64(&g.leases.FurtherCredits[k][count-layout.Counts][p])
	}
	return uint64(cpu.LoadAcquire16(&g.leases.Credits[k][count][p]))
}

// addCredit adds to a lease as much of a share as it can hold, and returns that.
func (g *Gate) addCredit(count uint64, p uint32, share uint64) uint64 {
	credit := g.creditOf(g.index, count, p)
	if count >= layout.Counts {
		share = min(share, mostFurtherLease)
		cpu.StoreRelease(&g.leases.FurtherCredits[g.index][count-layout.Counts][p], credit+share)
	} else {
		share = min(share, math.MaxUint16-credit)
		cpu.StoreRelease16(g.credit(count, uint(p)), uint16(credit+share))
	}
	return share
}

// leaseQuotes lets the program's quotes take the usual path, until a recall.
func (g *Gate) leaseQuotes(flag uint64) {
	if g.mayLease(flag) {
		g.enterTerm(flag)
		g.hold(flag)
		g.quoting[layout.ProgramOf(flag)] = true
		g.fence()
		g.recallUnlessFits(flag)
	}
}

// mayLease reports whether the program can have a lease now. The usual case does not look
// for delete requests, deferred amounts or unread kills, so it must have none.
func (g *Gate) mayLease(flag uint64) bool {
	p := layout.ProgramOf(flag)
	pr, shared := &g.programs[p], &g.shared.Programs[p]
	if pr.pause > 0 {
		pr.pause--
		return false
	}
	// A daemon of the first release would not call a lease in, nor would a client of it recall one.
	heeded := atomic.LoadUint64(&g.table.Options)&layout.Leasing != 0 && (atomic.LoadUint32(&shared.Users) == 0 || fault.Planted("lease-beside-released"))
	return flag != 0 && heeded && atomic.LoadUint64(&shared.LastDelete) <= g.acked && !g.deferring() && !g.killing() &&
		!g.mayOutlastPlan(flag) && g.fits(flag, allCounts)
}

// hold tells the other engines that this one has a lease on the program, in the term that it has entered.
func (g *Gate) hold(flag uint64) {
	p := layout.ProgramOf(flag)
	fault.Point()
	if until := &g.leases.Until[g.index][p]; *until != g.terms[p].recall+1 {
		atomic.StoreUint32(until, g.terms[p].recall+1)
	}
}

// holds reports whether seat k may have a lease on p, or an event under one that cannot be
// seen yet. Garbage in Done can only make it say yes.
func (g *Gate) holds(k int, p uint32) bool {
	until, done := atomic.LoadUint32(&g.leases.Until[k][p]), atomic.LoadUint32(&g.leases.Programs[p].Done)
	fault.Point()
	return until-done-1 <= atomic.LoadUint32(&g.leases.Programs[p].Begun)-done
}

func (g *Gate) recallUnlessFits(flag uint64) {
	if flag != 0 && !g.fits(flag, allCounts) && !fault.Planted("no-recall") {
		g.recall(flag)
	}
}

// recall ends every engine's leases on a program that does not fit, and reports whether
// there were any. It needs nothing of their holders, which may be idle, stuck or dead.
func (g *Gate) recall(flag uint64) bool {
	p, held := layout.ProgramOf(flag), false
	g.programs[p].pause = fault.Shorter(leasePause)
	if g.alone() {
		return g.giveUp(p)
	}
	for k := range each(g.attached()) {
		held = held || g.holds(k, p)
	}
	if !held {
		return false
	}
	number := atomic.AddUint32(&g.leases.Programs[p].Begun, 1)
	fault.Point()
	for told := false; !told; {
		before := atomic.LoadUint64(g.recalls)
		told = atomic.CompareAndSwapUint64(g.recalls, before, layout.CallWord((before>>layout.CallShift)+1, p))
	}
	fault.Point()
	g.host.Barrier()
	atomic.StoreUint32(&g.leases.Programs[p].Done, number)
	return true
}
