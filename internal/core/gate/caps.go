package gate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file answers what is never counted: an order above a cap, and a modification. It never waits for the daemon.

// capsOf returns the caps that hold at a stamp, for a unit with this flag.
func (g *Gate) capsOf(unit uint32, flag uint64, time int64) rule.Size {
	if flag&layout.FlagCapped == 0 {
		return rule.NoCaps
	}
	for shared := &g.annex.Caps[unit]; ; {
		version := atomic.LoadUint64(&shared.Version)
		if version == 0 {
			return rule.NoCaps
		}
		steps, i := &shared.Copies[version%2], 0
		for i < len(steps)-1 && time >= atomic.LoadInt64(&steps[i].Until) {
			i++
		}
		fault.Point()
		caps := rule.Size{Quantity: atomic.LoadUint64(&steps[i].Quantity), Value: atomic.LoadUint64(&steps[i].Value)}
		// The daemon writes this copy again only after it has moved on to the other.
		if atomic.LoadUint64(&shared.Version) == version {
			return caps
		}
	}
}

// Caps returns those that hold for a unit at a stamp.
func (g *Gate) Caps(unit uint32, time int64) rule.Size {
	if !g.exists(unit) {
		return rule.NoCaps
	}
	return g.capsOf(unit, g.flag(unit), time)
}

// withinCaps reports whether an order of this size is within the caps of each side of e, whose flags are loaded.
func (g *Gate) withinCaps(e *outgoing, size rule.Size) bool {
	for i, unit := range e.sides() {
		if size != (rule.Size{}) && !g.capsOf(unit, e.flags[i], e.time).Admits(size) {
			return false
		}
	}
	return true
}

// refuseForCap returns the verdict on an order that is above a cap. A unit that is shut is told that first.
func (g *Gate) refuseForCap(e *outgoing) Verdict {
	if verdict := g.checkFlags(e); verdict == Limit || verdict == Kill || verdict == Unlisted {
		return verdict
	}
	for range e.sides() {
		bump(&g.seat.Capped)
	}
	return Cap
}

// Modify asks whether unit may change an order to this size, or only lower its quantity.
func (g *Gate) Modify(unit uint32, reduction bool, to rule.Size, time int64) Verdict {
	if !g.exists(unit) {
		return Invalid
	}
	verdict := Accepted
	// A flag of 0, as in a table that is retired, does not say whether the unit has caps.
	if policy := atomic.LoadUint64(&g.annex.Modify); !rule.Modify(policy).Allows(reduction) || g.flag(unit) == 0 && !reduction {
		verdict = g.openNow(unit, time)
	}
	if (verdict == Accepted || verdict == Unavailable) && !reduction && !g.capsOf(unit, g.flag(unit), time).AdmitsChange(to) {
		verdict = Cap
	}
	if verdict != Accepted {
		bump(&g.seat.Unmodified)
	}
	return verdict
}

// openNow is decide for what is not counted, with no wait. Where an order would wait for the
// daemon to judge a possible breach, the answer is Unavailable, so that nothing slips in after one.
func (g *Gate) openNow(unit uint32, time int64) Verdict {
	e := outgoing{time: time, units: [2]uint32{unit}, amount: 1}
	g.loadFlags(&e)
	// A lease that can be spent shows that the program fits.
	if g.covers(&e, 0, 1) && !g.deferring() && g.calls() == g.reviewed {
		return Accepted
	}
	g.begin(time)
	for {
		if verdict := g.checkFlags(&e); verdict != Accepted {
			return verdict
		}
		g.fence()
		judged := g.sendDeferred() && g.judgedAlready(e.flags[0], blockingCounts(g.early(time)))
		switch {
		case g.moved(&e):
		case judged || g.failsOpen(&e):
			return Accepted
		default:
			return Unavailable
		}
	}
}
