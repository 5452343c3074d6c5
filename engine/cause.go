package engine

import (
	"fmt"
	"strconv"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Standing says what a unit may do, and why not.
type Standing struct {
	State         State // of its orders
	QuotesRemoved bool
	// Unlisted says that the exchange refuses the unit, because no table lists it. That shuts its orders and its quotes, and needs no cause.
	Unlisted bool
	// Cause explains a State that is not open, and QuotesCause explains QuotesRemoved.
	Cause, QuotesCause Cause
}

// A State says whether a unit may enter orders. Only Market Operations can open a unit again.
type State uint8

// The states.
const (
	StateOpen       = State(rule.Open)
	StateBlocked    = State(rule.Blocked)    // its new orders are rejected
	StateDayDeleted = State(rule.DayDeleted) // and its Day orders are cancelled
	StateDeleted    = State(rule.Deleted)    // and all its orders are
	// StateUnknown is the state of a unit that does not exist, and of all units once the daemon has replaced its regions.
	StateUnknown = StateDeleted + 1
)

func (s State) String() string {
	if s >= StateUnknown {
		return "unknown"
	}
	return rule.State(s).String()
}

// A Cause is a trigger or a warning. It is zero if there is none, or if the daemon has not said.
// The count belongs to the unit's program, so in a group it covers other units too. If a
// clearing firm's group spans members, think before you show its Value to one of them.
type Cause struct {
	// Trigger is the ID that mwrpctl shows. It is 0 for a warning, and for a member's kill that the daemon has yet to read.
	Trigger uint64
	Time    int64 // in Unix nanoseconds
	Count   Count
	// Value is what the count reached. A kill has the Count [CountManual], and no Value, Limit or Period.
	Value, Limit uint64
	Period       time.Duration // or [PeriodDay]
	Action       Action
}

// PeriodDay is the period of a count that sums the whole day.
const PeriodDay time.Duration = layout.PeriodDay

func causeOf(n *layout.Notice) Cause {
	return Cause{Trigger: n.Trigger, Time: n.Time, Count: Count(n.Count), Value: n.Value, Limit: n.Limit, Period: time.Duration(n.Period), Action: Action(n.Action)}
}

// String returns words for the member, such as "orders-simple is at 501, and its limit is 500 in 5s (trigger 7)".
// It allocates. The fields are there for an engine that must not.
func (c Cause) String() string {
	var text string
	switch {
	case c.Count == 0:
		return "no cause is known"
	case c.Count == CountManual:
		text = "the Kill Switch was used"
	case c.Period == PeriodDay:
		text = fmt.Sprintf("%v is at %d, and its limit is %d a day", c.Count, c.Value, c.Limit)
	default:
		text = fmt.Sprintf("%v is at %d, and its limit is %d in %vs", c.Count, c.Value, c.Limit, rule.Period(c.Period.Milliseconds()))
	}
	if c.Trigger != 0 {
		text += fmt.Sprintf(" (trigger %d)", c.Trigger)
	}
	return text
}

// A Count is one of the sums that a limit is set on. 0 is none, and later releases may add counts.
type Count uint8

// The counts. Mercury has the two totals in place of the first five.
const (
	CountOrdersSimple     = Count(rule.OrdersSimple + 1)
	CountOrdersComplex    = Count(rule.OrdersComplex + 1)
	CountOrdersStock      = Count(rule.OrdersStock + 1)
	CountContractsSimple  = Count(rule.ContractsSimple + 1)
	CountContractsComplex = Count(rule.ContractsComplex + 1)
	CountCurtailments     = Count(rule.Curtailments + 1)
	CountOrdersTotal      = Count(rule.OrdersTotal + 1)
	CountContractsTotal   = Count(rule.ContractsTotal + 1)
	CountManual           = Count(rule.Manual + 1) // the Kill Switch, in the hands of Market Operations or of the member
	CountTrades           = Count(rule.Trades + 1)
	CountNotional         = Count(rule.Notional + 1)
)

// String returns the count's name in a limits table, such as "orders-simple".
func (c Count) String() string {
	switch {
	case c == 0:
		return "none"
	case c <= CountNotional:
		return rule.Count(c - 1).String()
	}
	return strconv.Itoa(int(c))
}

// An Action is what a trigger or a kill does. 0 is none.
type Action uint8

// The actions.
const (
	Block             = Action(rule.Block)             // rejects new orders
	DeleteDayAndBlock = Action(rule.DeleteDayAndBlock) // and cancels Day orders
	DeleteAndBlock    = Action(rule.DeleteAndBlock)    // and cancels all orders
	Notify            = Action(rule.Notify)            // shuts nothing
	RemoveQuotes      = Action(rule.RemoveQuotes)      // rejects new quotes, and cancels those that stand
)

// String returns the action's name in a limits table, such as "delete-and-block".
func (a Action) String() string {
	switch {
	case a == 0:
		return "none"
	case a <= RemoveQuotes:
		return rule.Action(a).String()
	}
	return strconv.Itoa(int(a))
}
