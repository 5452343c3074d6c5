package gate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// This file keeps the sums of handshake.go, and holds them against the ceilings.

// fits reports whether all that was sent or leased for the counts is known to be under their ceilings.
func (g *Gate) fits(flag uint64, counts countSet) bool {
	p := layout.ProgramOf(flag)
	pr := &g.programs[p]
	// A first-release client's fills are in no sum of a further count, so only a rebase finds them.
	unsummed := flag&layout.FlagFurther != 0 && atomic.LoadUint32(&g.shared.Programs[p].Users) != 0
	if done := atomic.LoadUint32(&g.leases.Programs[p].Done); pr.key != flag&^layout.FlagUnit || pr.done != done || unsummed {
		pr.key, pr.done = flag&^layout.FlagUnit, done
		g.rebase(p)
	}
	var totals [layout.Sums]uint64
	g.addUp(flag, &totals)
	planned := countSet(0) // the counts whose planned ceilings hold
	if g.planDue(flag, g.callTime) {
		planned = allCounts
	} else if flag&layout.FlagPlanned != 0 {
		planned = quoteCounts // a quote has no stamp to tell by
	}
	for j, total := range totals[:layout.SumsOf(flag)] {
		if counts&(1<<j) == 0 || fault.Planted("ceiling") {
			continue
		}
		// The daemon writes the ceilings' cache line, so it is loaded only if it may help.
		if int64(pr.ceilings[j]-total) < 0 && int64(g.loadCeiling(p, j)-total) < 0 {
			return false
		}
		// A planned ceiling is loaded afresh, and so would have headroom out of nothing if base left out early orders.
		if planned&(1<<j) != 0 && (pr.skipped && j < layout.CountContracts || int64(atomic.LoadUint64(&g.annex.Programs[p].PlannedCeilings[j])-total) < 0) {
			return false
		}
	}
	return pr.key != 0
}

// planDue reports whether an event with this stamp may meet a planned limit that the ceilings do not allow for.
func (g *Gate) planDue(flag uint64, time int64) bool {
	if flag&layout.FlagPlanned == 0 || fault.Planted("plan-unheeded") {
		return false
	}
	planned := &g.annex.Programs[layout.ProgramOf(flag)]
	return time >= atomic.LoadInt64(&planned.From) || g.host.Now() >= atomic.LoadInt64(&planned.FromClock)
}

// mayOutlastPlan reports whether a lease that is taken now could be spent after a planned limit has
// taken effect: because that is due, or because this call's stamp is behind the host's clock.
func (g *Gate) mayOutlastPlan(flag uint64) bool {
	if flag&layout.FlagPlanned == 0 || fault.Planted("plan-unheeded") {
		return false
	}
	planned := &g.annex.Programs[layout.ProgramOf(flag)]
	byStamp, byClock := atomic.LoadInt64(&planned.From)-g.callTime, atomic.LoadInt64(&planned.FromClock)-g.host.Now()
	return byClock <= 0 || g.callTime > 0 && (byStamp <= 0 || byStamp-layout.PlanLead > byClock)
}

// addUp gives, for each count of a flag's program, all that has been sent or leased. What it returns moves whenever a sum does.
func (g *Gate) addUp(flag uint64, totals *[layout.Sums]uint64) (all uint64) {
	p := layout.ProgramOf(flag)
	*totals = g.programs[p].base
	for k := range each(g.programs[p].seats) {
		sums := &g.seats[k].Sums[p]
		for j := range layout.SumsOf(flag) {
			sent := atomic.LoadUint64(sums.Sent(j))
			totals[j], all = totals[j]+sent, all+sent
			fault.Point()
		}
	}
	return all
}

// loadCeiling returns the highest ceiling that base holds for. The daemon raises one by each
// early order that it reads, which would be headroom out of nothing if base had left those out.
func (g *Gate) loadCeiling(p uint32, counter int) uint64 {
	pr, ceiling := &g.programs[p], atomic.LoadUint64(g.annex.Ceiling(g.shared, p, counter))
	if !pr.skipped {
		pr.ceilings[counter] = ceiling
	} else if ceiling != pr.ceilings[counter] {
		pr.key = 0
	}
	return pr.ceilings[counter]
}

func (g *Gate) addSent(flag, count, amount uint64) {
	if count >= layout.Counts && fault.Planted("further-unsummed") {
		return
	}
	sent := g.seat.Sums[layout.ProgramOf(flag)].Sent(sumOf(count, flag))
	cpu.StoreRelease(sent, *sent+amount)
	fault.Point()
}

// rebase works out base from the leases that are held, the slots that the daemon has yet
// to read, and its totals. What moves meanwhile may be counted twice, never missed.
// Whatever else is in Sent will never be published, and so is written off.
func (g *Gate) rebase(p uint32) {
	pr := &g.programs[p]
	flag, sums := pr.key, layout.SumsOf(pr.key)
	pr.base, pr.sent, pr.seats, pr.skipped = [layout.Sums]uint64{}, 0, g.attached(), false
	for j := range sums {
		g.loadCeiling(p, j)
	}
	for k := range each(pr.seats) {
		fault.Point()
		if k != g.index {
			g.seats[k] = g.host.Peer(k)
		}
		if g.seats[k] == nil {
			pr.key, pr.seats = 0, pr.seats&^(1<<k)
			continue
		}
		for j := range sums {
			sent := atomic.LoadUint64(g.seats[k].Sums[p].Sent(j))
			pr.base[j], pr.sent = pr.base[j]-sent, pr.sent+sent
		}
		fault.Point()
		if g.holds(k, p) {
			for count := range uint64(sums) {
				if count != layout.CountCurtailments {
					pr.base[sumOf(count, flag)] += g.creditOf(k, count, p)
				}
			}
		}
		fault.Point()
		if !g.addUnread(k, p) {
			pr.key = 0
		}
	}
	for j := range sums {
		pr.base[j] += cpu.LoadUnsynced(g.annex.Total(g.shared, p, j)) // it covers at least the cursors that were loaded
	}
	fault.Point()
}
