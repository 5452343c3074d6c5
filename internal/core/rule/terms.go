package rule

import (
	"fmt"
	"slices"
	"strings"
)

// Market is the exchange that a unit trades on.
type Market uint8

// The markets. Mercury has two totals where the others have five counts.
const (
	ISE Market = iota
	Gemini
	Mercury
	NumMarkets = 3
)

// Book is the order book of an order or an execution.
type Book uint8

// The books. Stock holds complex orders that have a stock leg.
const (
	Simple Book = iota
	Complex
	Stock
)

// Action is what a trigger does.
type Action uint8

// The actions. The first three equal the State that they raise a unit to.
const (
	Block Action = iota + 1
	DeleteDayAndBlock
	DeleteAndBlock
	Notify
	RemoveQuotes
	Reject // of a cap, which refuses one order and triggers nothing
)

// State is a unit's order state. Only an enable lowers it.
type State uint8

// The states, in rising order.
const (
	Open State = iota
	Blocked
	DayDeleted
	Deleted
)

// DeleteKind says what a delete request cancels.
type DeleteKind uint8

// The kinds of delete request.
const (
	DeleteAll DeleteKind = iota
	DeleteDay
	DeleteQuotes
	NumDeleteKinds = 3
)

var (
	marketNames = []string{"ISE", "GEMINI", "MERCURY"}
	bookNames   = []string{"simple", "complex", "stock"}
	actionNames = []string{"", "block", "delete-day-and-block", "delete-and-block", "notify", "remove-quotes", "reject"}
	deleteNames = []string{"all", "day", "quotes"}
	stateNames  = []string{"open", "blocked", "day-deleted", "deleted"}
)

// ParseMarket reads a market's name, in any letter case.
func ParseMarket(s string) (Market, error) { return parse[Market]("market", marketNames, s) }

// ParseBook reads a book's name, in any letter case.
func ParseBook(s string) (Book, error) { return parse[Book]("book", bookNames, s) }

// ParseAction reads an action's name, in any letter case.
func ParseAction(s string) (Action, error) { return parse[Action]("action", actionNames, s) }

// ParseState reads a state's name, in any letter case.
func ParseState(s string) (State, error) { return parse[State]("state", stateNames, s) }

func (m Market) String() string     { return spell(marketNames, m) }
func (b Book) String() string       { return spell(bookNames, b) }
func (a Action) String() string     { return spell(actionNames, a) }
func (s State) String() string      { return spell(stateNames, s) }
func (k DeleteKind) String() string { return spell(deleteNames, k) }

// Resting names what a request of this kind cancels.
func (k DeleteKind) Resting() string {
	return spell([]string{"resting orders", "Day orders", "quotes"}, k)
}

// GoesWith reports whether a unit in these states is still in the one that asks for a request of this kind.
func (k DeleteKind) GoesWith(state State, quotesRemoved bool) bool {
	return k == DeleteAll && state == Deleted || k == DeleteDay && state == DayDeleted || k == DeleteQuotes && quotesRemoved
}

// MarshalText spells the market.
func (m Market) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// MarshalText spells the book.
func (b Book) MarshalText() ([]byte, error) { return []byte(b.String()), nil }

// MarshalText spells the action.
func (a Action) MarshalText() ([]byte, error) { return []byte(a.String()), nil }

// MarshalText spells the state.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (m *Market) UnmarshalText(b []byte) (err error) { *m, err = ParseMarket(string(b)); return err }

// UnmarshalText reads what MarshalText writes.
func (b *Book) UnmarshalText(t []byte) (err error) { *b, err = ParseBook(string(t)); return err }

// UnmarshalText reads what MarshalText writes.
func (a *Action) UnmarshalText(b []byte) (err error) { *a, err = ParseAction(string(b)); return err }

// UnmarshalText reads what MarshalText writes.
func (s *State) UnmarshalText(b []byte) (err error) { *s, err = ParseState(string(b)); return err }

// State returns the order state that the action raises a unit to.
func (a Action) State() State {
	if a > DeleteAndBlock {
		return Open
	}
	return State(a)
}

func parse[T ~uint8](what string, names []string, s string) (T, error) {
	word := strings.TrimSpace(s)
	for i, name := range names {
		if name != "" && strings.EqualFold(name, word) {
			return T(i), nil
		}
	}
	known := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return name == "" })
	return 0, fmt.Errorf("unknown %s %q: expected %s", what, s, strings.Join(known, ", "))
}

func spell[T ~uint8](names []string, v T) string {
	if int(v) < len(names) {
		return names[v]
	}
	return fmt.Sprintf("invalid(%d)", uint8(v))
}

// Modify says what a unit that is not open may still modify.
type Modify uint8

// The choices.
const (
	ModifyAny    Modify = iota
	ModifyReduce        // only a change that does nothing but lower the quantity
	ModifyNone
)

// Unlisted says what becomes of a unit that an engine names and no table lists.
type Unlisted uint8

// The choices.
const (
	UnlistedDefaults Unlisted = iota // it trades alone on ISE, with the default limits
	UnlistedAlarm                    // likewise, and the daemon raises an alarm
	UnlistedRefuse                   // its orders and quotes are rejected, and the daemon raises an alarm
)

var (
	modifyNames   = []string{"any", "reduce", "none"}
	unlistedNames = []string{"defaults", "alarm", "refuse"}
)

func (m Modify) String() string   { return spell(modifyNames, m) }
func (u Unlisted) String() string { return spell(unlistedNames, u) }

// MarshalText spells the choice.
func (m Modify) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// MarshalText spells the choice.
func (u Unlisted) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// UnmarshalText reads what MarshalText writes, in any letter case.
func (m *Modify) UnmarshalText(b []byte) (err error) {
	*m, err = parse[Modify]("choice", modifyNames, string(b))
	return err
}

// UnmarshalText reads what MarshalText writes, in any letter case.
func (u *Unlisted) UnmarshalText(b []byte) (err error) {
	*u, err = parse[Unlisted]("choice", unlistedNames, string(b))
	return err
}
