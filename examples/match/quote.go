package match

import "github.com/mwrp/mwrp/engine"

// A Quote is a market maker's bid and offer in one instrument.
type Quote struct {
	Unit       *Unit
	Instrument *Instrument
	Bid, Offer int64
	Size       uint32
	// Threshold is the market maker's own protection: once so many contracts of
	// the quote have traded, the engine pulls it. That is a curtailment.
	Threshold uint32
}

type standingQuote struct {
	sides               [2]*Order
	executed, threshold uint32
}

// Quote replaces a market maker's quote. One that is rejected leaves the old one standing.
func (x *Exchange) Quote(q Quote) engine.Verdict {
	if !x.ready() {
		return engine.Unavailable
	}
	if verdict := x.gate.Quote(q.Unit.id); verdict != engine.Accepted {
		return verdict
	}
	x.pull(q.Unit, q.Instrument)
	standing := &standingQuote{threshold: q.Threshold}
	for side, price := range [...]int64{engine.Buy: q.Bid, engine.Sell: q.Offer} {
		standing.sides[side] = &Order{Unit: q.Unit, Instrument: q.Instrument, Side: engine.Side(side), Price: price, Size: q.Size, Life: quoted}
		q.Unit.live[standing.sides[side]] = struct{}{}
	}
	q.Unit.quotes[q.Instrument] = standing
	for _, o := range standing.sides {
		x.match(o)
	}
	return engine.Accepted
}

// quoteExecuted applies the threshold. The gate is not told of a quote's
// executions, only of its curtailment, which the Speed Bump counts.
func (x *Exchange) quoteExecuted(o *Order, contracts uint32) (deleteWaiting bool) {
	standing := o.Unit.quotes[o.Instrument]
	if standing == nil {
		return false // it traded with its own other side, which has pulled it
	}
	standing.executed += contracts
	if standing.executed < standing.threshold {
		return false
	}
	x.pull(o.Unit, o.Instrument)
	o.Unit.Curtailments++
	return x.gate.Curtail(o.Unit.id, now(), x.next())
}

func (x *Exchange) pull(u *Unit, in *Instrument) {
	if standing := u.quotes[in]; standing != nil {
		x.Cancel(standing.sides[engine.Buy])
		x.Cancel(standing.sides[engine.Sell])
		delete(u.quotes, in)
	}
}
