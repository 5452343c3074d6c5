package input

import "github.com/mwrp/mwrp/internal/core/rule"

// Kind is the value of a row's event column.
type Kind uint8

// The kinds. The last three are an operator's; the others are an engine's.
const (
	Order Kind = iota
	Cross
	Fill
	Modify
	Cancel
	Quote
	Curtailment
	Enable
	Kill
	SetLimit
)

// A Name numbers a distinct name of the input, from 0 in order of first
// appearance. Spellings that differ only in case or padding are one Name.
type Name int32

// NoName is the Contra of a row that has none.
const NoName Name = -1

// Side is the side of a priced order.
type Side uint8

// The sides. An order is Unpriced unless its row has a side, a price and an opposite price.
const (
	Unpriced Side = iota
	Buy
	Sell
)

// Figures is a set of the parts of a row that matter only under some limits. Limits change
// as flow is played, so it is the player that says which of them a row needs.
type Figures uint8

// The figures.
const (
	Quantity Figures = 1 << iota // of an order, a cross or a modification
	Value                        // of those, or of a fill
	Effect                       // of a modification
)

// NoSize is the Size of a row that states none.
var NoSize = rule.Size{Quantity: rule.NotStated, Value: rule.NotStated}

// A Row is one checked row of recorded flow.
type Row struct {
	Line     int   // where the row starts in its file
	Time     int64 // Unix nanoseconds; never less than the previous row's
	Repeat   int64 // at least 1
	Unit     Name
	Contra   Name // NoName if empty, and for kinds other than Cross and Fill
	Kind     Kind
	Book     rule.Book
	Quantity uint32 // Fill only

	// A reader sets these two only when it is asked for the row's Figures.
	Reduction bool      // a Modify that does nothing but lower the quantity
	Size      rule.Size // of an Order, a Cross or a Modify; a Fill has only the Value

	Count rule.Count // SetLimit only
	Limit rule.Limit // SetLimit; Kill uses its Action

	Side            Side // Order only
	Price, Opposite int64
}

// AddsTo returns the count that an engine's row adds to, before Mercury's totals are
// worked out. It returns false for a row that never reaches the daemon.
func (r *Row) AddsTo() (rule.Count, bool) {
	switch r.Kind {
	case Order, Cross:
		return rule.OrdersSimple + rule.Count(r.Book), true
	case Fill:
		return rule.ContractsSimple + rule.Count(r.Book), r.Book != rule.Stock
	}
	return rule.Curtailments, r.Kind == Curtailment
}

// OtherSide returns the second unit that the row counts for, or NoName. A cross
// that names none has its own unit on both sides.
func (r *Row) OtherSide() Name {
	if r.Kind == Cross && r.Contra == NoName {
		return r.Unit
	}
	return r.Contra
}

// FillValue returns what each side of a fill adds to the count notional.
func (r *Row) FillValue() uint64 {
	if r.Size.Value == rule.NotStated {
		return 0
	}
	return r.Size.Value
}

// IsCommand reports whether the row is an operator's, and not an engine's.
func (r *Row) IsCommand() bool { return r.Kind >= Enable }
