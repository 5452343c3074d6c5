package fix

import (
	"cmp"
	"fmt"
	"math"
	"sort"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// An order is what an order and its modifications share.
type order struct {
	book       rule.Book
	ratio      float64
	legReports bool
	terms      terms // as it was entered

	// The rest follows the verdicts of whoever plays the log: see Log.Accept.
	resting bool // it was accepted, so there is something to reduce
	current statement
}

// A ref is an identifier of one unit, and a dayRef one that lasts a day.
type (
	ref struct {
		unit input.Name
		id   string
	}
	dayRef struct {
		ref
		day int32
	}
)

// A use is one occasion on which a ClOrdID was given to an order.
type use struct {
	time  int64
	day   int32
	order *order
}

// An orderIndex links executions to their orders.
type orderIndex struct {
	uses    map[ref][]use  // in time order
	unknown map[ref]*order // orders known only from their executions
}

// resolve completes records that are in time order, and returns those that are events. It takes three
// passes, because the exchange's clock may put an execution before its order,
// and a summary may come before its legs.
func resolve(records []*record, tally *Tally) []*record {
	records = dropResent(records, tally)
	l := orderIndex{uses: map[ref][]use{}, unknown: map[ref]*order{}}
	for _, r := range records {
		if r.Kind != input.Fill {
			l.enter(r)
		}
	}
	for _, r := range records {
		if r.Kind == input.Fill {
			l.link(r)
		}
	}
	kept := records[:0]
	executions := map[dayRef]bool{}
	for _, r := range records {
		if r.Kind != input.Fill || setQuantity(r, executions, tally) {
			kept = append(kept, r)
		}
	}
	tally.by[used] = len(kept)
	return kept
}

// dropResent keeps the first copy of each resent order. Two orders that share a
// ClOrdID are two orders unless a copy says that it was resent.
func dropResent(records []*record, tally *Tally) []*record {
	flagged := map[dayRef]bool{}
	kept := records[:0]
	for _, r := range records {
		if (r.Kind == input.Order || r.Kind == input.Cross) && r.id != "" {
			key := dayRef{ref{r.Unit, r.id}, r.day}
			before, seen := flagged[key]
			flagged[key] = before || r.resent
			if seen && (before || r.resent) {
				tally.by[resentOrder]++
				continue
			}
		}
		kept = append(kept, r)
	}
	return kept
}

// enter records the identifiers that a member's message gives to an order.
func (l *orderIndex) enter(r *record) {
	var o *order
	if r.Kind == input.Modify || r.Kind == input.Cancel {
		o = l.find(r, r.otherID)
	}
	if o == nil {
		if r.Kind != input.Order && r.Kind != input.Cross && !r.multileg {
			return // of an order that is not in the log, in a book that it does not tell
		}
		o = &order{book: r.Book, ratio: r.ratio, terms: r.terms, current: statement{r.terms, r.terms}}
	}
	r.Book, r.order = o.book, o
	l.name(r, r.id, o)
	if r.Kind == input.Cross {
		l.name(r, r.otherID, o)
	}
}

func (l *orderIndex) name(r *record, id string, o *order) {
	if id != "" {
		key := ref{r.Unit, id}
		l.uses[key] = append(l.uses[key], use{r.Time, r.day, o})
	}
}

// find returns the order that r means by id, or nil. Identifiers are reused and
// orders outlive a day, so it prefers r's own day, and then the latest before r.
func (l *orderIndex) find(r *record, id string) *order {
	uses := l.uses[ref{r.Unit, id}]
	if len(uses) == 0 {
		return nil
	}
	next := sort.Search(len(uses), func(i int) bool { return uses[i].time > r.Time })
	if next == 0 || next < len(uses) && uses[next].day == r.day && uses[next-1].day != r.day {
		return uses[next].order
	}
	return uses[next-1].order
}

// link gives an execution its order and its book.
func (l *orderIndex) link(r *record) {
	r.order = cmp.Or(l.find(r, r.id), l.find(r, r.otherID))
	if r.order != nil {
		r.Book = r.order.book
	} else if r.report != plainReport {
		key := ref{r.Unit, cmp.Or(r.id, r.orderID)}
		if l.unknown[key] == nil {
			l.unknown[key] = new(order)
		}
		r.order, r.Book = l.unknown[key], rule.Complex
	}
	if r.report == legReport {
		r.order.legReports = true
	}
	// Some venues leave MultiLegReportingType out of a report that lists the legs.
	if r.report == plainReport && r.Book != rule.Simple && (r.ratio > 0 || r.legLastQty > 0) {
		r.report = summaryReport
	}
}

// wholeWithin is how far a product of ratios may be from a whole number, and still be taken for it.
const wholeWithin = 1e-6

// setQuantity sets an execution's quantity, or tallies why it does not count.
func setQuantity(r *record, seen map[dayRef]bool, tally *Tally) bool {
	key := dayRef{ref{r.Unit, r.execID}, r.day}
	exact := contracts(r)
	whole := math.Round(exact)
	switch {
	case r.report == summaryReport && r.order.legReports:
		tally.by[summaryOfLegs]++
	case exact == 0:
		tally.by[noExecution]++
	case r.execID != "" && seen[key]:
		tally.by[repeatedExecution]++
	case whole >= 1 && whole <= rule.MaxQuantity && math.Abs(exact-whole) < wholeWithin:
		seen[key], r.Quantity = true, uint32(whole)
		return true
	default:
		tally.fault(unreadable, place{r.Line, r.number},
			fmt.Sprintf("the execution is of %.15g contracts: expected a whole number from 1 to %d", exact, rule.MaxQuantity))
	}
	return false
}

// contracts returns the size of an execution, every leg summed.
func contracts(r *record) float64 {
	if r.report != summaryReport {
		return cmp.Or(r.lastQty, r.legLastQty)
	}
	return cmp.Or(r.legLastQty, r.lastQty*cmp.Or(r.ratio, r.order.ratio, 1))
}
