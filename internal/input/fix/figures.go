package fix

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
)

// figures is what a message says of size and value. It stays text until a limit asks for it,
// so a price that is masked or garbled does no harm where none does.
type figures struct {
	terms terms
	order *order // if it is known
}

// A statement is an order as its messages have left it.
type statement struct {
	terms terms
	legs  terms // the whole of the latest message that listed legs, since their fields go together
}

// modified returns the order as it would be after f, which is a modification.
func (f *figures) modified() statement {
	if f.order == nil {
		return statement{f.terms, f.terms}
	}
	s := statement{f.terms.over(f.order.current.terms), f.terms}
	if len(f.terms.legs()) == 0 {
		s.legs = f.order.current.legs
	}
	return s
}

// Accept notes that Row(i) was accepted. A modification is measured against what was accepted
// before it, so the rows must be played in order, and the figures of each read before this call.
func (l *Log) Accept(i int) {
	if l.figures == nil || l.figures[i].order == nil {
		return
	}
	switch f := &l.figures[i]; l.rows[i].Kind {
	case input.Order: // not a cross, whose sides have no one quantity to lower
		f.order.resting = true
	case input.Modify:
		f.order.current = f.modified()
	}
}

// ReadFigures sets the Size and Reduction of row, which is Row(i). A figure that
// cannot be read is not stated, or is an error if it is needed.
func (l *Log) ReadFigures(i int, row *input.Row, need input.Figures, money config.FIX) error {
	if l.figures == nil {
		return errors.New("the log was read without its sizes and values")
	}
	f := &l.figures[i]
	var badQuantity, badValue error
	switch row.Kind {
	case input.Fill:
		row.Size.Value, badValue = f.fillTerms().value(lastPx, lastQty, money)
		if v := row.Size.Value; v != rule.NotStated && v > rule.MaxValue {
			row.Size.Value, badValue = rule.NotStated, fmt.Errorf("the execution's value is above %d: check fix.multiplier and fix.price_scale in exchange.toml", rule.MaxValue)
		}
	case input.Order:
		row.Size, badQuantity, badValue = statement{f.terms, f.terms}.size(money)
	case input.Cross:
		row.Size, badQuantity, badValue = statement{f.terms.largestSide(), f.terms}.size(money)
	case input.Modify:
		after := f.modified()
		row.Reduction = f.order != nil && f.order.resting && after.terms.reduce(f.order.current.terms)
		if !row.Reduction { // no cap applies to one
			row.Size, badQuantity, badValue = after.size(money)
		}
	}
	switch {
	case badQuantity != nil && need&input.Quantity != 0:
		return badQuantity
	case need&input.Value != 0:
		return badValue
	}
	return nil
}

// fillTerms returns an execution's terms, with its order's multiplier if it has none.
func (f *figures) fillTerms() terms {
	if f.order == nil {
		return f.terms
	}
	return terms(appendTerm([]byte(f.terms), tagMultiplier, []byte(f.order.terms.get(tagMultiplier))))
}

// largestSide returns a cross's terms, led by its largest OrderQty, or by one that is not a number.
func (t terms) largestSide() terms {
	var largest string
	most := new(big.Rat)
	for tag, value := range t.all {
		if tag != tagOrderQty {
			continue
		}
		n, err := orderQty.parse(value)
		if err != nil {
			largest = value
			break
		}
		if n.Cmp(most) > 0 {
			largest, most = value, n
		}
	}
	return terms(appendTerm(nil, tagOrderQty, []byte(largest))) + t
}

func (s statement) size(money config.FIX) (size rule.Size, badQuantity, badValue error) {
	size = input.NoSize
	size.Quantity, badQuantity = s.quantity()
	if !slices.Contains(unpriced, s.terms.get(tagOrdType)) {
		size.Value, badValue = s.terms.value(price, orderQty, money)
	}
	return size, badQuantity, badValue
}

// unpriced are the values of OrdType with which an order trades at the market, whatever
// its Price says: market, stop, market on close, and market with the rest as a limit.
var unpriced = []string{"1", "3", "5", "K"}

// A factor is a field that goes into a figure.
type factor struct {
	tag    int
	name   string
	signed bool // a strategy's net price may be a credit
}

var (
	orderQty   = factor{tagOrderQty, "OrderQty (38)", false}
	lastQty    = factor{tagLastQty, "LastQty (32)", false}
	legRatio   = factor{tagLegRatioQty, "LegRatioQty (623)", false}
	legQty     = factor{tagLegQty, "LegQty (687)", false}
	price      = factor{tagPrice, "Price (44)", true}
	lastPx     = factor{tagLastPx, "LastPx (31)", true}
	multiplier = factor{tagMultiplier, "ContractMultiplier (231)", false}
)

// decimal bounds its digits, and so the work of a product.
var decimal = regexp.MustCompile(`^[+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})$`)

// in returns the factor's exact size, or nil if t does not have it.
func (f factor) in(t terms) (*big.Rat, error) { return f.parse(t.get(f.tag)) }

func (f factor) parse(text string) (*big.Rat, error) {
	if text == "" {
		return nil, nil
	}
	if n := new(big.Rat); decimal.MatchString(text) {
		if _, ok := n.SetString(text); ok && (f.signed || n.Sign() >= 0) {
			return n.Abs(n), nil
		}
	}
	return nil, badField(f.name, []byte(text), "a number, since a cap or a limit applies to it")
}

// value returns price times quantity times the multiplier, to the nearest money unit, a half going up.
// A strategy's price is for one unit of it, so its legs do not come into this.
func (t terms) value(price, quantity factor, money config.FIX) (uint64, error) {
	p, badPrice := price.in(t)
	q, badQuantity := quantity.in(t)
	m, badMultiplier := multiplier.in(t)
	if err := cmp.Or(badPrice, badQuantity, badMultiplier); err != nil || p == nil || q == nil {
		return rule.NotStated, err
	}
	if m == nil || m.Sign() == 0 { // some senders write 0 for a field that they do not use
		m = big.NewRat(money.Multiplier, 1)
	}
	p.Mul(p, q).Mul(p, m).Mul(p, big.NewRat(money.PriceScale, 1)).Add(p, big.NewRat(1, 2))
	whole := new(big.Int).Quo(p.Num(), p.Denom())
	if !whole.IsInt64() {
		return math.MaxInt64, nil // above every cap
	}
	return whole.Uint64(), nil
}
