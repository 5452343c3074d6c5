package fix

import (
	"cmp"
	"math"
	"math/big"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A leg holds the LegRatioQty and the LegQty of one leg of a strategy. Either may be empty.
type leg struct{ ratio, quantity string }

// legs returns the legs that t lists. One begins at its LegSymbol or, without that, where a field comes again.
func (t terms) legs() (legs []leg) {
	for tag, value := range t.all {
		if tag != tagLegSymbol && tag != tagLegRatioQty && tag != tagLegQty {
			continue
		}
		last := len(legs) - 1
		if last < 0 || tag == tagLegSymbol || tag == tagLegRatioQty && legs[last].ratio != "" || tag == tagLegQty && legs[last].quantity != "" {
			legs, last = append(legs, leg{}), last+1
		}
		switch tag {
		case tagLegRatioQty:
			legs[last].ratio = value
		case tagLegQty:
			legs[last].quantity = value
		}
	}
	return legs
}

// quantity returns an order's quantity, every leg summed. A fraction is rounded up, so it passes no cap that it is above.
func (s statement) quantity() (uint64, error) {
	n, err := orderQty.in(s.terms)
	if n == nil {
		return rule.NotStated, err
	}
	// A LegQty is the leg's whole quantity, at the OrderQty that came with it. It follows a later change of that.
	packages, growth := toFloat(n), 1.0
	if then, _ := orderQty.in(s.legs); then != nil && then.Sign() > 0 {
		growth = packages / toFloat(then)
	}
	var total float64
	for _, l := range s.legs.legs() {
		field, text, times := legRatio, cmp.Or(l.ratio, "1"), packages
		if l.ratio == "" && l.quantity != "" {
			field, text, times = legQty, l.quantity, growth
		}
		size, err := field.parse(text)
		if err != nil {
			return rule.NotStated, err
		}
		total += toFloat(size) * times
	}
	return uint64(min(math.Ceil(cmp.Or(total, packages)-wholeWithin), math.MaxInt64/2)), nil
}

// toFloat is exact for whole numbers up to the highest cap.
func toFloat(n *big.Rat) float64 {
	f, _ := n.Float64()
	return f
}
