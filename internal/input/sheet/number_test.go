package sheet

import (
	"math"
	"testing"
)

func TestInt(t *testing.T) {
	for _, c := range []struct {
		numbers Numbers
		want    int64
		texts   []string
	}{
		{DecimalPoint, 0, []string{"0", "0.0", "0.000", "-0"}},
		{DecimalPoint, 35_000, []string{
			"35000", "+35000", "035000", "35,000", "35 000", "35\u202f000", "35'000", "35’000", "35_000",
			"35000.0", "35000.000", "35,000.00", "35.000,00", "3.5E+04", "35e3", "3,50E+04", "３５０００",
		}},
		{DecimalComma, 35_000, []string{"35.000", "35000,0", "35.000,00", "35 000,00", "3,5E+04", "35000.0"}},
		{DecimalPoint, 1_250_000, []string{"1,250,000", "1.250.000", "12,50,000", "1.250E+06"}},
		{DecimalPoint, 999_999_999_999_999, []string{"999,999,999,999,999"}},
		{DecimalPoint, 1e15, []string{"1E+15"}},
	} {
		for _, text := range c.texts {
			if got, err := c.numbers.Int(text, 0, 1e15); err != nil || got != c.want {
				t.Errorf("%q: got %d, %v; want %d", text, got, err, c.want)
			}
		}
	}
}

func TestIntRefusals(t *testing.T) {
	for want, texts := range map[string][]string{
		"is not a number":       {"", "ten", "35k", "NaN", "0x10", "1/2", "35,00,0", "3 5", "1,000 000", "(5)", "5%"},
		"is not whole":          {"2.5", "2,5", "0,500", "1E-1"},
		"is out of range":       {"-5", "1000000000000001", "1E+99", "18446744073709551617"},
		"three decimals":        {"2.500", "35.000"},
		"rounded to six digits": {"1.23457E+11"},
	} {
		for _, text := range texts {
			_, err := DecimalPoint.Int(text, 0, 1e15)
			wantError(t, err, want)
		}
	}
}

// FuzzNumbers checks that the quick way agrees with the exact one.
func FuzzNumbers(f *testing.F) {
	for _, text := range []string{"12", "12.0", "12,0", "12,500", "12.500", "0,500", "1,2.0", "1,2e3", "5 min"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		for _, n := range []Numbers{DecimalPoint, DecimalComma} {
			exact, err := n.Int(text, 0, math.MaxInt64)
			if quick, ok := n.Quick([]byte(text)); ok && (err != nil || quick != exact) {
				t.Errorf("%q: quickly %d, exactly %d, %v", text, quick, exact, err)
			}
			if period, err := n.Period(text); (err == nil) != (period > 0) {
				t.Errorf("%q: %s seconds, %v", text, period, err)
			}
		}
	})
}
