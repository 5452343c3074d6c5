package fix

import (
	"fmt"

	"github.com/mwrp/mwrp/internal/input"
)

// A log holds three kinds of copy. Each function here takes records in time order,
// and skips all but the earliest of one kind.

// skipLoggedTwice skips a message that is the same in every field as an earlier one. Two such
// have the same time, so only records of one instant are compared.
func skipLoggedTwice(records []*record) {
	for len(records) > 0 {
		n := 1
		for n < len(records) && records[n].Time == records[0].Time {
			n++
		}
		if n > 1 {
			skipSameMessages(records[:n])
		}
		records = records[n:]
	}
}

func skipSameMessages(records []*record) {
	// A copy with no CheckSum may have lost its last fields, or have gained the logger's words.
	// So its header is enough to know it by, where a copy with a CheckSum stands in for it.
	complete := map[uint64]bool{}
	for _, r := range records {
		complete[r.header] = complete[r.header] || !r.bare
	}
	first := map[uint64]int{} // the number of the first message with each fingerprint
	for _, r := range records {
		number, seen := first[r.fingerprint]
		switch {
		case r.fingerprint == 0 || r.skipped != used:
		case r.bare && complete[r.header], seen && number != r.number: // the orders of a list share their message
			r.skipped = loggedTwice
		default:
			first[r.fingerprint] = r.number
		}
	}
}

// skipResentOrders skips an order that was sent again. Two orders that share a
// ClOrdID are two orders unless one of them says that it was resent.
func skipResentOrders(records []*record) {
	flagged := map[dayRef]bool{}
	for _, r := range records {
		if r.skipped != used || r.id == "" || r.Kind != input.Order && r.Kind != input.Cross {
			continue
		}
		key := dayRef{ref{r.Unit, r.id}, r.day}
		before, seen := flagged[key]
		flagged[key] = before || r.resent
		if seen && (before || r.resent) {
			r.skipped = resentOrder
		}
	}
}

// skipRepeatedExecutions skips an execution that was reported again. An ExecID alone does not
// tell: venues give one to both sides of a cross, to all legs of a strategy, or to all fills of a match.
func skipRepeatedExecutions(records []*record, tally *Tally) {
	type execution struct {
		dayRef
		execution string
		lastQty   float64
	}
	first := map[execution]*record{}
	for _, r := range records {
		if r.skipped != used || r.execution == "" {
			continue
		}
		key := execution{dayRef{ref{r.Unit, r.id}, r.day}, r.execution, r.lastQty}
		original, seen := first[key]
		if !seen {
			first[key] = r
			continue
		}
		r.skipped = repeatedExecution
		if r.trade != original.trade {
			tally.unlikeRepeats.add(r.place(), func() string { return fmt.Sprintf("it is taken for a repeat of line %d", original.Line) })
		}
	}
}
