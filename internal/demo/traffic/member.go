package traffic

import (
	"slices"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
)

// A member is the trading system behind one unit.
type member struct {
	*match.Unit
	maker  bool
	rate   float64 // its usual messages a second
	mood   float64 // how much busier than that it is now, as a share
	credit float64 // messages that are due

	faulty, runningAway bool
	faultAt             time.Duration

	working        []*match.Order // the oldest first
	orders, quotes answers
}

// answers tallies the verdicts on a member's orders, or on its quotes.
type answers struct {
	accepted, rejected uint64
	standing           engine.Verdict // the latest that was about the unit itself
}

// maxWorking is how many orders a healthy member keeps on the books.
const maxWorking = 40

// act sends what one member has to send in this tick.
func (m *Market) act(mb *member) {
	m.setFault(mb)
	rate := mb.rate * (1 + mb.mood)
	if mb.runningAway {
		rate = m.opt.Runaway.Rate
	}
	for mb.credit += rate * tick.Seconds(); mb.credit >= 1; mb.credit-- {
		switch {
		case mb.maker:
			m.quote(mb)
		case mb.runningAway:
			m.flood(mb)
		default:
			m.trade(mb)
		}
	}
}

// setFault starts and ends a member's turn at running away.
func (m *Market) setFault(mb *member) {
	fault := &m.opt.Runaway
	switch {
	case !mb.runningAway && mb.faulty && m.clock >= mb.faultAt:
		mb.runningAway = true
		m.notify(Notice{Event: RanAway, Unit: mb.Name, Rate: fault.Rate})
	case mb.runningAway && m.clock >= mb.faultAt+fault.For:
		mb.runningAway, mb.faulty = false, fault.Every > 0
		mb.faultAt += time.Duration(len(fault.Units)) * fault.Every
		m.notify(Notice{Event: Calmed, Unit: mb.Name, Units: m.totals()})
	}
}

// trade is a healthy member's message: mostly an order near the fair price.
func (m *Market) trade(mb *member) {
	if len(mb.working) == maxWorking {
		mb.working = slices.DeleteFunc(mb.working, func(o *match.Order) bool { return o.Size == 0 })
	}
	l := m.listings[m.random.IntN(len(m.listings))]
	switch {
	case len(mb.working) >= maxWorking:
		// After a flood there are many, and they go faster than they would one by one.
		n := 1 + (len(mb.working)-maxWorking)/8
		for _, o := range mb.working[:n] {
			m.exchange.Cancel(o)
		}
		mb.working = mb.working[n:]
	case m.random.IntN(200) == 0:
		verdict := m.exchange.Cross(mb.Unit, mb.Unit, &l.Instrument, 10+m.random.Uint32N(90), l.fair)
		m.answer(mb, &mb.orders, verdict) // once for each side
		m.answer(mb, &mb.orders, verdict)
	default:
		m.enter(mb, l, m.random.Int64N(12)-3, 1+m.random.Uint32N(20))
	}
}

// flood is a runaway's message: one more small order, and never a cancel.
func (m *Market) flood(mb *member) {
	m.enter(mb, m.listings[m.random.IntN(series)], 5+m.random.Int64N(20), 1)
}

// enter sends an order that is priced so many cents behind the fair price.
func (m *Market) enter(mb *member, l *listing, behind int64, size uint32) {
	o := &match.Order{Unit: mb.Unit, Instrument: &l.Instrument, Side: engine.Buy, Price: l.fair - behind, Size: size}
	if m.random.IntN(2) == 0 {
		o.Side, o.Price = engine.Sell, l.fair+behind
	}
	if m.random.IntN(5) == 0 {
		o.Life = match.GoodTillCancelled
	}
	m.answer(mb, &mb.orders, m.exchange.Enter(o))
	if o.Size > 0 {
		mb.working = append(mb.working, o)
	}
}

func (m *Market) quote(mb *member) {
	l, spread := m.listings[m.random.IntN(series)], 2+m.random.Int64N(3)
	q := match.Quote{Unit: mb.Unit, Instrument: &l.Instrument, Bid: l.fair - spread, Offer: l.fair + spread, Size: 50, Threshold: 60}
	if mb.runningAway { // its prices are wrong in half of the series
		l = m.listings[m.random.IntN(series/2)]
		q = match.Quote{Unit: mb.Unit, Instrument: &l.Instrument, Bid: l.fair + 20, Offer: l.fair + 25, Size: 1, Threshold: 1}
	}
	m.answer(mb, &mb.quotes, m.exchange.Quote(q))
}

// answer tallies a verdict, and tells when a unit is first refused and first accepted again.
func (m *Market) answer(mb *member, a *answers, verdict engine.Verdict) {
	if verdict == engine.Accepted {
		a.accepted++
	} else {
		a.rejected++
	}
	if verdict == a.standing || verdict == engine.Price || verdict == engine.Cap || verdict == engine.DeletePending {
		return
	}
	a.standing = verdict
	n := Notice{Event: Accepting, Unit: mb.Name, Quotes: a == &mb.quotes}
	if verdict != engine.Accepted {
		n.Event, n.Reason, n.LastAccepted = Rejecting, verdict.String(), mb.LastAccepted
	}
	m.notify(n)
}
