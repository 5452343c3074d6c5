package fix

import (
	"cmp"
	"fmt"
	"math"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// resolve completes records that are in time order, tallies their messages, and returns the records that are events.
func resolve(records []*record, tally *Tally) []*record {
	skipLoggedTwice(records)
	skipResentOrders(records)
	// A summary may come before its legs, and a stock leg after the others. So no execution
	// is settled until every report has been linked.
	linkOrders(records)
	for _, r := range records {
		if r.Kind == input.Fill && r.skipped == used {
			setBook(r)
			setQuantity(r, tally)
		}
	}
	skipRepeatedExecutions(records, tally)
	return keepEvents(records, tally)
}

// setBook sets an execution's book. If any report of an order shows a stock leg, all of
// its executions are in the stock book, where they count for nothing.
func setBook(r *record) {
	switch {
	case r.stock || r.order.stock:
		r.Book = rule.Stock
	case r.order.logged:
		r.Book = r.order.book
	case r.report != plainReport:
		r.Book = rule.Complex
	}
	// Some venues leave MultiLegReportingType out of a report that lists the legs.
	if r.report == plainReport && r.Book != rule.Simple && (r.ratio > 0 || r.legLastQty > 0) {
		r.report = summaryReport
	}
}

// wholeWithin is how far a product of ratios may be from a whole number, and still be taken for it.
const wholeWithin = 1e-6

// setQuantity sets an execution's quantity, or why it does not count.
func setQuantity(r *record, tally *Tally) {
	exact := contracts(r)
	whole := math.Round(exact)
	switch {
	case r.report == summaryReport && r.order.legReports:
		r.skipped = summaryOfLegs
	case exact == 0:
		r.skipped = noExecution
	case whole >= 1 && whole <= rule.MaxQuantity && math.Abs(exact-whole) < wholeWithin:
		r.Quantity = uint32(whole)
	default:
		r.skipped = unreadable
		tally.describe(r.place(), fmt.Sprintf("the execution is of %.15g contracts: expected a whole number from 1 to %d", exact, rule.MaxQuantity))
	}
}

// contracts returns the size of an execution, every leg summed.
func contracts(r *record) float64 {
	if r.report != summaryReport {
		return cmp.Or(r.lastQty, r.legLastQty)
	}
	return cmp.Or(r.legLastQty, r.lastQty*cmp.Or(r.ratio, r.order.ratio, 1))
}

// keepEvents drops the skipped records, and tallies each message once. The records
// of a list stand together, and the list was used if any of its orders was.
func keepEvents(records []*record, tally *Tally) []*record {
	kept := records[:0]
	for i := 0; i < len(records); {
		number, why := records[i].number, records[i].skipped
		for ; i < len(records) && records[i].number == number; i++ {
			if records[i].skipped == used {
				kept, why = append(kept, records[i]), used
			}
		}
		tally.by[why]++
	}
	return kept
}
