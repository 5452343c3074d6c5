package layout

import (
	"math"
	"math/bits"
)

// NoPrice is the opposite price of an empty side of the book.
const NoPrice = math.MinInt64

// Price is limit order price protection, Rule 714(b)(2).
type Price struct {
	Amount      uint64 // in the engine's price unit
	BasisPoints uint64
}

// Allows reports whether a limit order passes: a buy may be above the best
// offer, and a sell below the best bid, by the greater of the amount and the
// percentage. Nothing is rounded, and nothing can overflow.
func (p Price) Allows(buy bool, price, opposite int64) bool {
	high, low := price, opposite
	if !buy {
		high, low = opposite, price
	}
	through := uint64(high) - uint64(low)
	if opposite == NoPrice || high <= low || through <= p.Amount {
		return true
	}
	throughHi, throughLo := bits.Mul64(through, 10_000)
	bandHi, bandLo := bits.Mul64(uint64(max(opposite, -opposite)), p.BasisPoints)
	return throughHi < bandHi || throughHi == bandHi && throughLo <= bandLo
}
