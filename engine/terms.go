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

// MaxValue is the highest value that one fill adds to the count notional.
const MaxValue uint64 = rule.MaxValue

// A Verdict answers an order, a cross, a modification or a quote. Anything but Accepted was not
// counted by this call. Later releases may add verdicts.
type Verdict uint8

// The verdicts.
const (
	// Accepted lets it in.
	Accepted = Verdict(gate.Accepted)
	// Limit rejects it because the unit has exceeded a limit.
	Limit = Verdict(gate.Limit)
	// Kill rejects it because Market Operations, or the member itself, has used the Kill Switch.
	Kill = Verdict(gate.Kill)
	// Unavailable rejects it because it needed the daemon, which did not answer in time.
	Unavailable = Verdict(gate.Unavailable)
	// Price rejects it because it is priced too far through the opposite side.
	Price = Verdict(gate.Price)
	// DeletePending rejects it until the engine acknowledges the unit's delete request.
	DeletePending = Verdict(gate.DeletePending)
	// Duplicate means that its sequence number was dealt with before the gate was
	// opened. The verdict of that time stands.
	Duplicate = Verdict(gate.Duplicate)
	// Invalid means that the unit or the book does not exist.
	Invalid = Verdict(gate.Invalid)
	// Cap rejects it because its quantity or its value is above a cap. The unit stays open.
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

// The kinds of Delete.
const (
	DeleteAll    = DeleteKind(rule.DeleteAll)    // every order
	DeleteDay    = DeleteKind(rule.DeleteDay)    // Day orders; good-till-cancelled ones stay
	DeleteQuotes = DeleteKind(rule.DeleteQuotes) // every quote
)

func (k DeleteKind) String() string {
	if k < rule.NumDeleteKinds {
		return rule.DeleteKind(k).String()
	}
	return strconv.Itoa(int(k))
}
