package gate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A countSet has a bit for each of some of a program's Sums.
type countSet uint8

const (
	allCounts      countSet = (1 << layout.Sums) - 1
	quoteCounts    countSet = 1 << layout.CountCurtailments
	orderCounts             = allCounts &^ quoteCounts                          // those that can block orders
	contractCounts          = orderCounts &^ ((1 << layout.CountContracts) - 1) // those that fills add to
)

// early reports whether an event comes before the start of counting, by its stamp and by the host's clock.
// An early order is still added to Sent, since the daemon raises the total and the ceiling by each order that it does not count.
func (g *Gate) early(time int64) bool {
	return time > 0 && time < atomic.LoadInt64(&g.annex.CountFrom) && g.host.Now() < atomic.LoadInt64(&g.annex.CountFromClock)
}

// blockingCounts returns the counts that can block an order. Before the start of counting, only the contract counts can.
func blockingCounts(early bool) countSet {
	if early {
		return contractCounts
	}
	return orderCounts
}

// admit answers an order or a cross that states no size, and that the usual case did not.
func (g *Gate) admit(units, count uint64, time int64, seq uint64) Verdict {
	if g.orderCleared(units, count, 0, 0, 0, time, seq) {
		return Accepted
	}
	return g.admitOrder(&outgoing{time: time, seq: seq, units: sidesOf(units), count: count, amount: 1}, rule.Size{})
}

// admitSized is admit for one that states its size.
func (g *Gate) admitSized(units, count, quantity, value uint64, time int64, seq uint64) Verdict {
	if g.orderCleared(units, count, stated, quantity, value, time, seq) {
		return Accepted
	}
	e := outgoing{time: time, seq: seq, units: sidesOf(units), count: count, amount: 1, marks: layout.MarkStated}
	return g.admitOrder(&e, rule.Size{Quantity: quantity, Value: value})
}

// CrossSized is OrderSized for two units, or for one if contra is 0.
func (g *Gate) CrossSized(unit, contra uint32, book rule.Book, quantity, value uint64, time int64, seq uint64) Verdict {
	return g.admitSized(pair(unit, contra), uint64(book), quantity, value, time, seq)
}

// admitOrder answers an order or a cross. The zero size is within every cap.
func (g *Gate) admitOrder(e *outgoing, size rule.Size) Verdict {
	if e.count >= layout.CountContracts || !g.allExist(e) {
		return Invalid
	}
	g.loadFlags(e)
	withinCaps := g.withinCaps(e, size)
	if withinCaps && g.spendLeases(e) {
		return Accepted
	}
	g.begin(e.time)
	if g.dropped(e.seq, e.time) {
		return Duplicate
	}
	if g.early(e.time) {
		e.marks |= layout.MarkEarly
	}
	var verdict Verdict
	if withinCaps {
		verdict = g.decide(e)
	} else {
		verdict = g.refuseForCap(e)
	}
	switch {
	case verdict == Accepted:
		g.send(e)
	case verdict == Unavailable && g.failsOpen(e):
		bump(&g.seat.FailedOpen)
		g.deliver(e)
		return Accepted
	default:
		for _, u := range e.sides() {
			g.tally(u, g.reason(u, verdict))
		}
	}
	return verdict
}

// decide decides an order. If it accepts, the ring has room and e has its flags.
func (g *Gate) decide(e *outgoing) Verdict {
	for {
		if verdict := g.checkFlags(e); verdict != Accepted {
			return verdict
		}
		g.fence() // our last event must be published before this one is let in, or both could follow a breach
		judged := g.makeRoom(g.reserve + 1)
		for i := range e.sides() {
			judged = judged && g.judged(e.units[i], e.flags[i], blockingCounts(e.marks&layout.MarkEarly != 0), true)
		}
		// A ceiling is raised only after the flags that go with it, so look again.
		if !g.moved(e) {
			if !judged {
				return Unavailable
			}
			return Accepted
		}
	}
}

// checkFlags loads the flags of e's units, and refuses e if one is not open.
func (g *Gate) checkFlags(e *outgoing) Verdict {
	g.loadFlags(e)
	for i := range e.sides() {
		switch flag := e.flags[i]; {
		case flag == 0:
			return Unavailable
		case flag&layout.FlagUnlisted != 0:
			return Unlisted
		case flag&layout.FlagKilled != 0, flag&layout.FlagState == 0 && g.unreadKill(e.units[i], layout.OfOrders) != 0:
			return Kill
		case flag&layout.FlagState != 0:
			return Limit
		}
	}
	for i, unit := range e.sides() {
		if g.deleteDue(unit, e.flags[i], rule.DeleteAll) || g.deleteDue(unit, e.flags[i], rule.DeleteDay) {
			return DeletePending
		}
	}
	return Accepted
}

func (g *Gate) admitQuote(unit uint32) Verdict {
	if !g.exists(unit) {
		return Invalid
	}
	g.begin(0)
	e := outgoing{units: [2]uint32{unit}}
	verdict := Accepted
	for again := true; again; again = (verdict == Accepted || verdict == Unavailable) && g.moved(&e) {
		g.loadFlags(&e)
		switch flag := e.flags[0]; {
		case flag&layout.FlagUnlisted != 0:
			verdict = Unlisted
		case flag&layout.FlagQuotesKilled != 0:
			verdict = Kill
		case flag&layout.FlagNoQuotes != 0:
			verdict = Limit
		case g.unreadKill(unit, layout.OfQuotes) != 0:
			verdict = Kill
		case g.deleteDue(unit, flag, rule.DeleteQuotes):
			verdict = DeletePending
		case flag != 0 && g.await(func() bool { return !g.mayHaveDeferredCurtailments(flag) }) && g.judged(unit, flag, quoteCounts, true):
			verdict = Accepted
			g.leaseQuotes(flag)
		default:
			verdict = Unavailable
		}
	}
	if verdict == Unavailable && g.failsOpen(&e) {
		return Accepted
	}
	if verdict != Accepted {
		g.tally(unit, layout.ReasonQuote)
	}
	return verdict
}

// CheckPrice applies limit order price protection.
func (g *Gate) CheckPrice(unit uint32, buy bool, price, opposite int64) Verdict {
	if atomic.LoadUint64(&g.table.Options)&layout.CheckPrice == 0 || g.table.Price.Allows(buy, price, opposite) {
		return Accepted
	}
	if !g.exists(unit) {
		return Invalid
	}
	if g.flag(unit)&layout.FlagShadow != 0 {
		return Accepted
	}
	g.tally(unit, layout.ReasonPrice)
	return Price
}

// failsOpen reports whether e is accepted even without the daemon's word.
func (g *Gate) failsOpen(e *outgoing) bool {
	shadow := e.flags[0]&layout.FlagShadow != 0 && (e.units[1] == 0 || e.flags[1]&layout.FlagShadow != 0)
	return shadow || atomic.LoadUint64(&g.table.Options)&layout.FailOpen != 0
}

// reason returns what unit's share in a rejection is tallied under.
func (g *Gate) reason(unit uint32, verdict Verdict) int {
	switch flag := g.flag(unit); {
	case verdict == Unavailable:
		return layout.ReasonUnavailable
	case flag&layout.FlagKilled != 0:
		return layout.ReasonKill
	case flag&layout.FlagState != 0:
		return layout.ReasonLimit
	case g.unreadKill(unit, layout.OfOrders) != 0:
		return layout.ReasonKill
	}
	return layout.ReasonOther
}

func (g *Gate) tally(unit uint32, reason int) {
	bump(&g.seat.Tallies[unit].Rejected[reason])
	bump(&g.seat.Rejected[reason])
}

func (g *Gate) exists(unit uint32) bool { return unit != 0 && uint(unit) < uint(len(g.flags)) }

func (g *Gate) allExist(e *outgoing) bool {
	return g.exists(e.units[0]) && (e.units[1] == 0 || g.exists(e.units[1]))
}

// flag loads a unit's flag. One that makes no sense is 0, which trades nothing.
func (g *Gate) flag(unit uint32) uint64 {
	flag := atomic.LoadUint64(&g.flags[unit])
	fault.Point()
	if p := layout.ProgramOf(flag); p == 0 || uint(p) >= uint(len(g.flags)) {
		return 0
	}
	return flag
}

// loadFlags loads e's flags, and reports whether a unit now counts somewhere else.
func (g *Gate) loadFlags(e *outgoing) (regrouped bool) {
	const where = (layout.FlagProgramMask << layout.FlagProgramShift) | layout.FlagBooks | layout.FlagFurther
	for i, unit := range e.sides() {
		flag := g.flag(unit)
		regrouped = regrouped || (flag^e.flags[i])&where != 0
		e.flags[i] = flag
	}
	return regrouped
}

// moved reports whether a flag of e has changed since it was loaded.
func (g *Gate) moved(e *outgoing) bool {
	return g.flag(e.units[0]) != e.flags[0] || e.units[1] != 0 && g.flag(e.units[1]) != e.flags[1]
}
