package fix

import (
	"cmp"
	"sort"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// An order is what an order, its modifications and its reports share.
type order struct {
	book       rule.Book
	logged     bool // the member's own message is in the log; if not, book means nothing
	legReports bool // some execution of it is reported leg by leg
	stock      bool // some report of it shows a stock leg
	ratio      float64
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
	uses map[ref][]use // in time order
	// These two hold the orders that are not in the log, as in a drop copy. Nothing shows when
	// an identifier of such an order is used again, so each lasts a day.
	byClOrdID, byOrderID map[dayRef]*order
}

// linkOrders gives each record its order, and lets the order learn from its reports. All identifiers
// are entered first, because the exchange's clock may put an execution before its order or its modification.
func linkOrders(records []*record) {
	l := orderIndex{uses: map[ref][]use{}, byClOrdID: map[dayRef]*order{}, byOrderID: map[dayRef]*order{}}
	for _, r := range records {
		switch {
		case r.Kind != input.Fill && r.skipped == used:
			l.enter(r)
		case r.Kind == input.Fill && r.skipped != used:
			if o := l.find(r, r.otherID); o != nil {
				l.name(r, r.id, o)
			}
		}
	}
	for _, r := range records {
		if r.otherID != "" && (r.Kind == input.Fill || r.Kind == input.Modify) && cmp.Or(l.find(r, r.id), l.find(r, r.otherID)) == nil {
			l.unlogged(r) // so that its old and its new ClOrdID mean one order
		}
	}
	for _, r := range records {
		if r.Kind == input.Fill {
			l.link(r)
		}
	}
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
		o = &order{book: r.Book, logged: true, ratio: r.ratio, terms: r.terms, current: statement{r.terms, r.terms}}
	}
	r.Book, r.order = o.book, o
	l.name(r, r.id, o)
	if r.Kind == input.Cross {
		otherSide := *o // an order of its own, whose executions may be reported in another way
		l.name(r, r.otherID, &otherSide)
	}
}

func (l *orderIndex) name(r *record, id string, o *order) {
	if id != "" {
		key := ref{r.Unit, id}
		l.uses[key] = append(l.uses[key], use{r.Time, r.day, o})
	}
}

// find returns the logged order that r means by id, or nil. Identifiers are reused and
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

// unlogged returns the order that r means, where that order is not in the log.
// A unit's reports that have no identifier at all share one.
func (l *orderIndex) unlogged(r *record) *order {
	orders, key := l.byClOrdID, dayRef{ref{r.Unit, r.id}, r.day}
	if r.id == "" {
		orders, key.id = l.byOrderID, r.orderID
	}
	former := dayRef{ref{r.Unit, r.otherID}, r.day}
	o := cmp.Or(orders[key], l.byClOrdID[former])
	if o == nil {
		o = new(order)
	}
	orders[key] = o
	if r.otherID != "" && l.byClOrdID[former] == nil {
		l.byClOrdID[former] = o
	}
	return o
}

// link gives a report its order, and notes what the report shows of that order.
func (l *orderIndex) link(r *record) {
	r.order = cmp.Or(l.find(r, r.id), l.find(r, r.otherID))
	if r.order == nil {
		r.order = l.unlogged(r)
	}
	// With no identifier, a stock leg cannot say which other executions are of its order.
	if r.stock && cmp.Or(r.id, r.otherID, r.orderID) != "" {
		r.order.stock = true
	}
	if r.report == legReport && r.skipped == used {
		r.order.legReports = true
	}
}
