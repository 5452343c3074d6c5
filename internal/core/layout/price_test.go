package layout

import (
	"math"
	"math/big"
	"testing"
)

func TestPriceAtTheEdgeOfItsBand(t *testing.T) {
	for _, c := range []struct {
		Price
		opposite, highestBuy, lowestSell int64
	}{
		{Price{}, 100, 100, 100},
		{Price{10, 250}, 100, 110, 90},
		{Price{10, 250}, 10_000, 10_250, 9_750},
		{Price{10, 250}, 0, 10, -10},
		{Price{10, 250}, -10_000, -9_750, -10_250}, // a complex order's net price
		{Price{0, 1}, 19_999, 20_000, 19_998},      // 1.9999 is not rounded up
		{Price{0, 10_000}, 1 << 61, 1 << 62, 0},    // both products pass 64 bits
	} {
		if !c.Allows(true, c.highestBuy, c.opposite) || c.Allows(true, c.highestBuy+1, c.opposite) ||
			!c.Allows(false, c.lowestSell, c.opposite) || c.Allows(false, c.lowestSell-1, c.opposite) {
			t.Errorf("%+v is not the band", c)
		}
	}
}

func TestPriceAgreesWithBigIntegers(t *testing.T) {
	prices := []int64{NoPrice, math.MinInt64 + 1, -1 << 62, -101, -1, 0, 1, 100, 101, 1 << 62, math.MaxInt64}
	for _, p := range []Price{{}, {1, 0}, {0, 100}, {0, 100_000}, {math.MaxInt64, 0}, {0, math.MaxUint64}} {
		for _, opposite := range prices {
			band := new(big.Rat).SetFrac(new(big.Int).SetUint64(p.BasisPoints), big.NewInt(10_000))
			band.Abs(band.Mul(band, big.NewRat(opposite, 1)))
			for _, price := range prices {
				through := new(big.Rat).Sub(big.NewRat(price, 1), big.NewRat(opposite, 1))
				for _, buy := range []bool{true, false} {
					want := opposite == NoPrice || through.Cmp(band) <= 0 || through.Cmp(new(big.Rat).SetUint64(p.Amount)) <= 0
					if p.Allows(buy, price, opposite) != want {
						t.Errorf("%+v, buy %t at %d against %d: want %t", p, buy, price, opposite, want)
					}
					through.Neg(through)
				}
			}
		}
	}
}
