package engine

import (
	"strconv"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Unit is a business unit, as [Gate.Lookup] returns it. Units are small numbers
// from 1, so they can index the engine's own tables. They last as long as the gate.
type Unit uint32

// A Book is the order book of an order or an execution.
type Book uint8

// The books.
const (
	Simple  = Book(rule.Simple)  // the regular book
	Complex = Book(rule.Complex) // complex orders with options legs only
	Stock   = Book(rule.Stock)   // complex orders with a stock leg
)

// A Side is the side of an order.
type Side uint8

// The sides.
const (
	Buy Side = iota
	Sell
)

// NoPrice is the opposite price when that side of the book is empty.
const NoPrice int64 = layout.NoPrice

// NotStated stands for a quantity or a value that an order or a modification does not
// state, such as the value of a market order. An order is rejected if that figure has a cap.
const NotStated uint64 = rule.NotStated

// MaxValue is the highest value that one fill adds to the count notional. It is 10^12.
const MaxValue uint64 = rule.MaxValue

// A Verdict answers an order, a cross, a modification or a quote. Anything but Accepted was not
// counted by this call. Later releases may add verdicts, so treat one that you do not know as a rejection.
type Verdict uint8

// The verdicts.
const (
	// Accepted lets it in.
	Accepted = Verdict(gate.Accepted)
	// Limit rejects it because the unit has exceeded a limit. Only Market Operations can open the unit again.
	Limit = Verdict(gate.Limit)
	// Kill rejects it because Market Operations, or the member itself, has used the Kill Switch.
	Kill = Verdict(gate.Kill)
	// Unavailable rejects it because it needed the daemon, which did not answer in time. The member may try
	// again. After one time-out the gate does not wait again until the daemon shows life. An exchange
	// that sets fail_open has such orders accepted instead, and counted later.
	Unavailable = Verdict(gate.Unavailable)
	// Price rejects it because it is priced too far through the opposite side.
	Price = Verdict(gate.Price)
	// DeletePending rejects it because the unit was enabled, but this engine has yet to acknowledge its delete request.
	DeletePending = Verdict(gate.DeletePending)
	// Duplicate means that its sequence number was dealt with before the gate was
	// opened. The verdict of that time stands. An event that is stamped more than 10 ms
	// after the last that was counted is no resend, and raises the alarm duplicates.
	Duplicate = Verdict(gate.Duplicate)
	// Invalid means that the unit or the book does not exist, which is a bug in the engine.
	Invalid = Verdict(gate.Invalid)
	// Cap rejects it because its quantity or its value is above a cap, or has one and is [NotStated]. The unit stays open.
	Cap = Verdict(gate.Cap)
	// Unlisted rejects it because no table lists the unit, and the exchange refuses such units.
	Unlisted = Verdict(gate.Unlisted)
)

var verdictNames = [...]string{"accepted", "limit", "kill", "unavailable", "price", "delete-pending", "duplicate", "invalid", "cap", "unlisted"}

func (v Verdict) String() string {
	if int(v) < len(verdictNames) {
		return verdictNames[v]
	}
	return strconv.Itoa(int(v))
}

// A Delete asks the engine to cancel what one unit has resting.
type Delete struct {
	Unit   Unit
	Kind   DeleteKind
	number uint64
}

// A DeleteKind says what a Delete cancels.
type DeleteKind uint8

// The kinds of Delete. They come from the actions [DeleteAndBlock], [DeleteDayAndBlock] and [RemoveQuotes].
const (
	DeleteAll    = DeleteKind(rule.DeleteAll)    // every order, in every book
	DeleteDay    = DeleteKind(rule.DeleteDay)    // Day orders; good-till-cancelled ones stay
	DeleteQuotes = DeleteKind(rule.DeleteQuotes) // every quote, in every class
)

func (k DeleteKind) String() string {
	if k < rule.NumDeleteKinds {
		return rule.DeleteKind(k).String()
	}
	return strconv.Itoa(int(k))
}
