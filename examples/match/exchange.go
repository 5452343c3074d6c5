// Package match is a small price-time matching engine, and the worked example of
// an integration with package engine. It is written to be read, not to be fast.
// It is an example to copy and change, not a library to build on.
//
// Start with [Exchange.Enter]. quote.go has the Speed Bump, delete.go carries
// out delete requests, member.go serves a member's session, and connect.go opens
// the gate and keeps it open. examples/fix puts it behind FIX sessions.
package match

import (
	"time"

	"github.com/mwrp/mwrp/engine"
)

// An Exchange matches the orders of its units. Only one goroutine may use it.
//
// Each hook may be nil. They are called in the middle of the work, so they must
// not wait, and may call no method of the exchange but Why and Caps.
type Exchange struct {
	// OnAccept is told of a new or modified order, before that can trade.
	OnAccept func(o *Order)
	// OnTrade is told of each side of a trade on the book. o.Size is what is left.
	OnTrade func(o *Order, size uint32, price int64)
	// OnCancel is told of each order that a delete request or a kill has cancelled.
	OnCancel func(o *Order)
	// OnDelete is told of each delete request once it is carried out.
	OnDelete func(u *Unit, kind engine.DeleteKind, cancelled int)
	// OnNotice is told of the daemon's notices for units that have logged on.
	OnNotice func(u *Unit, n engine.Notice)

	open  func() (*engine.Gate, error)
	gate  *engine.Gate // nil while it cannot be opened again
	seq   uint64
	units map[engine.Unit]*Unit
}

// A Unit is a business unit that has logged on.
type Unit struct {
	Name string
	// LastAccepted is the sequence number of its latest order that was accepted.
	LastAccepted uint64
	Contracts    uint64 // executed, by orders and by quotes
	Curtailments uint64

	id     engine.Unit
	live   map[*Order]struct{} // resting, or being matched
	quotes map[*Instrument]*standingQuote
}

// Enter takes a new order. If it is accepted it trades, and what is left of it rests.
func (x *Exchange) Enter(o *Order) engine.Verdict {
	verdict := x.admit(o)
	if verdict != engine.Accepted {
		o.Size = 0
		return verdict
	}
	o.Unit.LastAccepted = x.seq
	x.accepted(o)
	x.match(o)
	return verdict
}

func (x *Exchange) accepted(o *Order) {
	if x.OnAccept != nil {
		x.OnAccept(o)
	}
}

// admit asks the gate. The price comes first, so that an order that fails it is not counted.
func (x *Exchange) admit(o *Order) engine.Verdict {
	if !x.ready() {
		return engine.Unavailable
	}
	best := o.Instrument.Best(opposite(o.Side))
	if verdict := x.gate.CheckPrice(o.Unit.id, o.Side, o.Price, best); verdict != engine.Accepted {
		return verdict
	}
	return x.gate.OrderSized(o.Unit.id, o.Instrument.Book, o.Instrument.contracts(o.Size), value(o.Size, o.Price), now(), x.next())
}

// Modify changes the size that is left of a resting order, and its price. If that is rejected the
// order stays as it was. A reduction keeps its place in the queue; any other change loses it, and may trade.
func (x *Exchange) Modify(o *Order, size uint32, price int64) engine.Verdict {
	switch {
	case !x.ready(): // it may delete o, so it comes first
		return engine.Unavailable
	case o.place == nil || size == 0:
		return engine.Invalid
	case size < o.Size && price == o.Price:
		verdict := x.gate.Reduce(o.Unit.id, now())
		if verdict == engine.Accepted {
			o.Size = size
			x.accepted(o)
		}
		return verdict
	}
	verdict := x.gate.CheckPrice(o.Unit.id, o.Side, price, o.Instrument.Best(opposite(o.Side)))
	if verdict == engine.Accepted {
		verdict = x.gate.Modify(o.Unit.id, o.Instrument.contracts(size), value(size, price), now())
	}
	if verdict == engine.Accepted {
		o.Instrument.remove(o)
		o.Size, o.Price = size, price
		x.accepted(o)
		x.match(o)
	}
	return verdict
}

// Cancel takes an order off the book. The gate is not asked: a blocked unit may cancel.
func (x *Exchange) Cancel(o *Order) {
	if o.place != nil {
		o.Instrument.remove(o)
	}
	o.Size = 0
	delete(o.Unit.live, o)
}

// Cross trades an agency order with its contra side, away from the book.
func (x *Exchange) Cross(agency, contra *Unit, in *Instrument, size uint32, price int64) engine.Verdict {
	if !x.ready() {
		return engine.Unavailable
	}
	verdict := x.gate.CrossSized(agency.id, contra.id, in.Book, in.contracts(size), value(size, price), now(), x.next())
	if verdict != engine.Accepted {
		return verdict
	}
	agency.LastAccepted, contra.LastAccepted = x.seq, x.seq
	contracts := size * in.Legs
	agency.Contracts += uint64(contracts)
	contra.Contracts += uint64(contracts)
	if x.gate.CrossFillValued(agency.id, contra.id, in.Book, contracts, value(size, price), now(), x.next()) {
		x.Poll()
	}
	return verdict
}

// match trades o against the other side for as long as their prices meet.
func (x *Exchange) match(o *Order) {
	// It is live from the start, so that a delete in mid-sweep takes the rest of it.
	o.Unit.live[o] = struct{}{}
	for o.Size > 0 {
		resting := o.Instrument.first(opposite(o.Side))
		if resting == nil || better(o.Side, o.Price, resting.Price) < 0 {
			o.Instrument.add(o)
			return
		}
		x.trade(resting, o)
	}
	x.Cancel(o)
}

// trade executes two orders against each other, and reports both sides.
func (x *Exchange) trade(resting, incoming *Order) {
	size, deleteWaiting := min(resting.Size, incoming.Size), false
	sides := [...]*Order{resting, incoming}
	for _, o := range sides {
		o.Size -= size
		if o.Size == 0 {
			x.Cancel(o)
		}
	}
	for _, o := range sides {
		deleteWaiting = x.report(o, size*o.Instrument.Legs, value(size, resting.Price)) || deleteWaiting
		if x.OnTrade != nil {
			x.OnTrade(o, size, resting.Price)
		}
	}
	// Deleting before the next match keeps a unit that is over its limit from trading again.
	if deleteWaiting {
		x.Poll()
	}
}

func (x *Exchange) report(o *Order, contracts uint32, worth uint64) (deleteWaiting bool) {
	o.Unit.Contracts += uint64(contracts)
	if o.Life == quoted {
		return x.quoteExecuted(o, contracts)
	}
	return x.gate.FillValued(o.Unit.id, o.Instrument.Book, contracts, worth, now(), x.next())
}

// Resting returns what u has on the books. Each side of a quote is one.
func (u *Unit) Resting() (day, goodTillCancelled, quotes int) {
	var n [quoted + 1]int
	for o := range u.live {
		n[o.Life]++
	}
	return n[Day], n[GoodTillCancelled], n[quoted]
}

// next returns the sequence number for a call that counts. Each needs its own.
func (x *Exchange) next() uint64 {
	x.seq++
	return x.seq
}

func now() int64 { return time.Now().UnixNano() }
