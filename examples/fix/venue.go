package main

import (
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/quickfixgo/enum"
	"github.com/quickfixgo/quickfix"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/examples/match"
)

// A venue carries out the members' requests. A gate takes one goroutine at a time, so all of
// this belongs to the goroutine in run, and a session reaches it only through do.
type venue struct {
	exchange *match.Exchange
	jobs     chan func()
	members  map[quickfix.SessionID]*member // the map itself is fixed before the sessions start
	books    map[product]*match.Instrument
	live     map[*match.Order]*order
	current  *request // the order or modification that the exchange is deciding on
	idPrefix string
	lastID   uint64
}

// A member is one FIX session, and one unit.
type member struct {
	*outbox
	unit   *match.Unit       // nil until its first logon
	orders map[string]*order // by each ClOrdID that it has used; nil for one that names no order
}

// An order is the exchange's order, and what FIX must say about it.
type order struct {
	match.Order
	member       *member
	terms        request // as it was last accepted
	id           string
	status       enum.OrdStatus
	filled       uint32
	filledAmount int64 // the sum of each fill's size times its price
}

func newVenue(exchange *match.Exchange, name string) *venue {
	v := &venue{
		exchange: exchange, jobs: make(chan func()), members: map[quickfix.SessionID]*member{},
		books: map[product]*match.Instrument{}, live: map[*match.Order]*order{},
		// A replay takes fills that share an ExecID for copies, so no other engine or run may repeat one.
		idPrefix: fmt.Sprintf("%s-%x-", name, time.Now().UnixMilli()),
	}
	exchange.OnAccept, exchange.OnTrade, exchange.OnCancel, exchange.OnNotice = v.accepted, v.traded, v.deleted, v.notify
	return v
}

// run is the engine. It polls when it is idle too, because a kill or an enable can come at any time.
func (v *venue) run(stop <-chan struct{}) {
	poll, check, down := time.Tick(time.Millisecond), time.Tick(200*time.Millisecond), false
	for {
		select {
		case job := <-v.jobs:
			v.exchange.Poll()
			job()
		case <-poll:
			v.exchange.Poll()
		case <-check:
			_, err := v.exchange.Check()
			if err != nil && !down {
				log.Print(err)
			} else if err == nil && down {
				log.Print("the daemon is back")
			}
			down = err != nil
		case <-stop:
			return
		}
	}
}

// do runs job on the engine's goroutine, and waits. So each session has one job
// in the queue at most, and a member that floods cannot get ahead of the others.
func (v *venue) do(job func()) {
	done := make(chan struct{})
	v.jobs <- func() {
		job()
		close(done)
	}
	<-done
}

// take carries out one request, and answers it.
func (v *venue) take(m *member, r *request) {
	_, duplicate := m.orders[r.id]
	if !duplicate {
		m.orders[r.id] = nil
	}
	switch r.kind {
	case enum.MsgType_ORDER_SINGLE, enum.MsgType_NEW_ORDER_MULTILEG:
		v.enter(m, r, duplicate)
	case enum.MsgType_ORDER_MASS_CANCEL_REQUEST:
		v.kill(m, r) // even a duplicate, since a member that wants to stop must not be turned away
	default:
		v.change(m, r, duplicate)
	}
}

func (v *venue) enter(m *member, r *request, duplicate bool) {
	book := v.books[r.product]
	if book == nil {
		book = &match.Instrument{Book: r.product.book, Legs: r.product.contracts}
	}
	o := &order{member: m, terms: *r, id: v.newID(), status: enum.OrdStatus_REJECTED}
	if duplicate { // the report gives the state of the first order, which stands
		if first := m.orders[r.id]; first != nil && first.terms.id == r.id {
			o = first
		}
		v.rejectOrder(o, enum.OrdRejReason_DUPLICATE_ORDER, usedID)
		return
	}
	o.Order = match.Order{Unit: m.unit, Instrument: book, Side: r.engineSide(), Price: r.price, Size: r.quantity, Life: r.life()}
	v.live[&o.Order], v.current = o, r
	if verdict := v.exchange.Enter(&o.Order); verdict != engine.Accepted {
		delete(v.live, &o.Order)
		reason, text := v.explain(m.unit, verdict, uint64(r.quantity)*uint64(book.Legs))
		v.rejectOrder(o, reason, text)
		return
	}
	v.books[r.product] = book
}

// change cancels or modifies an order. It looks among the member's own, so another's is unknown.
func (v *venue) change(m *member, r *request, duplicate bool) {
	switch o := m.orders[r.originalID]; {
	case duplicate:
		m.rejectChange(r, o, enum.CxlRejReason_DUPLICATE_CLORDID, usedID)
	case o == nil:
		m.rejectChange(r, o, enum.CxlRejReason_UNKNOWN_ORDER, "this session has no such order")
	case o.Size == 0:
		m.rejectChange(r, o, enum.CxlRejReason_TOO_LATE_TO_CANCEL, notResting)
	case r.kind == enum.MsgType_ORDER_CANCEL_REQUEST:
		v.exchange.Cancel(&o.Order)
		v.cancelled(o, r)
	case r.product != o.terms.product || r.side != o.terms.side || r.timeInForce != "" && r.life() != o.Life:
		m.rejectChange(r, o, enum.CxlRejReason_OTHER, "only OrderQty and Price can be changed")
	case r.quantity <= o.filled:
		m.rejectChange(r, o, enum.CxlRejReason_TOO_LATE_TO_CANCEL, "OrderQty must be above what has been filled")
	default:
		v.modify(o, r)
	}
}

func (v *venue) modify(o *order, r *request) {
	v.current = r
	left := r.quantity - o.filled
	switch verdict := v.exchange.Modify(&o.Order, left, r.price); verdict {
	case engine.Accepted:
	case engine.Invalid: // a delete request has just taken it
		o.member.rejectChange(r, o, enum.CxlRejReason_TOO_LATE_TO_CANCEL, notResting)
	default:
		_, text := v.explain(o.Unit, verdict, uint64(left)*uint64(o.Instrument.Legs))
		o.member.rejectChange(r, o, enum.CxlRejReason_BROKER, text)
	}
}

func (v *venue) kill(m *member, r *request) {
	if r.scope != enum.MassCancelRequestType_CANCEL_ALL_ORDERS {
		v.answerKill(m, r, enum.MassCancelRejectReason_MASS_CANCEL_NOT_SUPPORTED, "only MassCancelRequestType 7, the Kill Switch, is taken")
		return
	}
	switch err := v.exchange.Kill(m.unit); {
	case err == nil:
		v.answerKill(m, r, "", "the Kill Switch is in force on every engine")
	case errors.Is(err, engine.ErrPending):
		v.answerKill(m, r, "", "the Kill Switch is in force on this engine, and the others will follow")
	default:
		v.answerKill(m, r, enum.MassCancelRejectReason_OTHER, err.Error())
	}
}

// explain turns a verdict on an order of so many contracts into FIX's reason, and words for the member.
func (v *venue) explain(u *match.Unit, verdict engine.Verdict, contracts uint64) (enum.OrdRejReason, string) {
	switch verdict {
	case engine.Limit:
		return enum.OrdRejReason_ORDER_EXCEEDS_LIMIT, "blocked: " + v.exchange.Why(u).Cause.String()
	case engine.Cap:
		maxQuantity, maxValue := v.exchange.Caps(u)
		if contracts > maxQuantity {
			return enum.OrdRejReason_ORDER_EXCEEDS_LIMIT, fmt.Sprintf("above the cap: max-quantity is %d", maxQuantity)
		}
		return enum.OrdRejReason_ORDER_EXCEEDS_LIMIT, fmt.Sprintf("above the cap: max-notional is %d cents", maxValue)
	case engine.Kill:
		return enum.OrdRejReason_BROKER, "blocked: " + v.exchange.Why(u).Cause.String()
	case engine.Unlisted:
		return enum.OrdRejReason_UNKNOWN_ACCOUNT, unlisted
	case engine.Price:
		return enum.OrdRejReason_OTHER, "the price is too far through the other side of the book"
	case engine.Unavailable, engine.DeletePending:
		return enum.OrdRejReason_OTHER, "the risk check is unavailable: try again with a new ClOrdID"
	}
	return enum.OrdRejReason_OTHER, "the risk check refused it: " + verdict.String()
}

const (
	usedID     = "this ClOrdID has been used"
	notResting = "the order is filled or cancelled"
	unlisted   = "the exchange does not list this unit"
)

func (v *venue) newID() string {
	v.lastID++
	return fmt.Sprint(v.idPrefix, v.lastID)
}
