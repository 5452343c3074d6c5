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
	terms    terms
	replaced terms   // of the message that a modification names, if the log has it
	ratio    float64 // see message.ratio
	order    *order  // of an execution or a modification, if it is known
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
		row.Size.Value, badValue = f.value(lastPx, lastQty, money)
		if v := row.Size.Value; v != rule.NotStated && v > rule.MaxValue {
			row.Size.Value, badValue = rule.NotStated, fmt.Errorf("the execution's value is above %d: check fix.multiplier and fix.price_scale in exchange.toml", rule.MaxValue)
		}
	case input.Order, input.Cross, input.Modify:
		row.Reduction = row.Kind == input.Modify && f.terms.reduce(f.replaced)
		if row.Reduction {
			return nil // no cap applies to it
		}
		row.Size.Quantity, badQuantity = f.quantity()
		if !slices.Contains(unpriced, f.terms.get(tagOrdType)) {
			row.Size.Value, badValue = f.value(price, orderQty, money)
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
	price      = factor{tagPrice, "Price (44)", true}
	lastPx     = factor{tagLastPx, "LastPx (31)", true}
	multiplier = factor{tagMultiplier, "ContractMultiplier (231)", false}
)

// decimal bounds its digits, and so the work of a product.
var decimal = regexp.MustCompile(`^[+-]?(?:[0-9]{1,30}(?:\.[0-9]{0,30})?|\.[0-9]{1,30})$`)

// in returns the factor's exact size, or nil if t does not have it.
func (f factor) in(t terms) (*big.Rat, error) {
	text := t.get(f.tag)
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

// quantity returns an order's quantity, every leg summed. A fraction is rounded up, so it passes no cap that it is above.
func (f *figures) quantity() (uint64, error) {
	n, err := orderQty.in(f.terms)
	if n == nil {
		return rule.NotStated, err
	}
	ratio := f.ratio
	if ratio == 0 && f.order != nil {
		ratio = f.order.ratio
	}
	packages, _ := n.Float64() // exact up to the highest cap
	return uint64(min(math.Ceil(packages*cmp.Or(ratio, 1)-wholeWithin), math.MaxInt64/2)), nil
}

// value returns price times quantity times the multiplier, to the nearest money unit, a half going up.
// A strategy's price is for one unit of it, so its legs do not come into this.
func (f *figures) value(price, quantity factor, money config.FIX) (uint64, error) {
	source := f.terms
	if source.get(tagMultiplier) == "" && f.order != nil {
		source = f.order.terms
	}
	p, badPrice := price.in(f.terms)
	q, badQuantity := quantity.in(f.terms)
	m, badMultiplier := multiplier.in(source)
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
