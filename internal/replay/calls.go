package replay

import (
	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/input"
)

// This file turns rows into calls of the engine client, for a live replay and for
// playback alike.

// call makes the calls that one repeat of an engine's row needs, and returns the
// client's answer. What cannot be refused, or needs no call, is Accepted.
func call(gate *engine.Gate, row *input.Row, unit, contra engine.Unit, seq uint64) engine.Verdict {
	book := engine.Book(row.Book)
	switch row.Kind {
	case input.Order:
		if verdict := checkPrice(gate, row, unit); verdict != engine.Accepted {
			return verdict
		}
		return gate.OrderSized(unit, book, row.Size.Quantity, row.Size.Value, row.Time, seq)
	case input.Cross:
		return gate.CrossSized(unit, contra, book, row.Size.Quantity, row.Size.Value, row.Time, seq)
	case input.Modify:
		verdict := modify(gate, row, unit)
		// The client does not wait to hear of a possible breach, but recorded flow has the time.
		if verdict == engine.Unavailable && gate.Sync() {
			verdict = modify(gate, row, unit)
		}
		return verdict
	case input.Quote:
		return gate.Quote(unit)
	case input.Curtailment:
		gate.Curtail(unit, row.Time, seq)
	case input.Fill:
		if contra == 0 {
			gate.FillValued(unit, book, row.Quantity, row.FillValue(), row.Time, seq)
		} else {
			gate.CrossFillValued(unit, contra, book, row.Quantity, row.FillValue(), row.Time, seq)
		}
	}
	return engine.Accepted
}

func modify(gate *engine.Gate, row *input.Row, unit engine.Unit) engine.Verdict {
	if row.Reduction {
		return gate.Reduce(unit, row.Time)
	}
	return gate.Modify(unit, row.Size.Quantity, row.Size.Value, row.Time)
}

// resend makes the call for an event that was dealt with before, if the gate can tell that by its number.
func resend(gate *engine.Gate, row *input.Row, unit, contra engine.Unit, seq uint64) {
	if row.Kind == input.Order { // its price was checked, and any rejection tallied, the first time
		gate.Order(unit, engine.Book(row.Book), row.Time, seq)
	} else if row.Kind != input.Quote && row.Kind != input.Modify { // these have no number
		call(gate, row, unit, contra, seq)
	}
}

func checkPrice(gate *engine.Gate, row *input.Row, unit engine.Unit) engine.Verdict {
	switch row.Side {
	case input.Buy:
		return gate.CheckPrice(unit, engine.Buy, row.Price, row.Opposite)
	case input.Sell:
		return gate.CheckPrice(unit, engine.Sell, row.Price, row.Opposite)
	}
	return engine.Accepted
}

// acknowledgeDeletes acknowledges every request at once, because recorded flow has
// no book to cancel from. It returns how many there were.
func acknowledgeDeletes(gate *engine.Gate) (n uint64) {
	for d, ok := gate.NextDelete(); ok; d, ok = gate.NextDelete() {
		gate.Acknowledge(d)
		n++
	}
	return n
}
