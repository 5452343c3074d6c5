package suggest

import (
	"fmt"
	"math/big"
	"regexp"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Headroom is the factor between a peak and its limit. It is an exact
// decimal: 1.1 times 10 is 11, which it is not in floating point.
type Headroom struct{ factor *big.Rat }

var decimal = regexp.MustCompile(`^[0-9]{1,9}(\.[0-9]{1,9})?$`)

// ParseHeadroom reads a decimal number of at least 1.
func ParseHeadroom(s string) (Headroom, error) {
	if decimal.MatchString(s) {
		if factor, ok := new(big.Rat).SetString(s); ok && factor.Cmp(big.NewRat(1, 1)) >= 0 {
			return Headroom{factor}, nil
		}
	}
	return Headroom{}, fmt.Errorf("headroom %q is not valid: expected a factor of at least 1, such as 1.5", s)
}

// Above returns peak times the headroom, rounded up, and at most rule.MaxLimit.
func (h Headroom) Above(peak uint64) uint64 {
	n := new(big.Int).SetUint64(peak)
	n.Mul(n, h.factor.Num()).Add(n, h.factor.Denom()).Sub(n, big.NewInt(1)).Quo(n, h.factor.Denom())
	if !n.IsUint64() {
		return rule.MaxLimit
	}
	return min(n.Uint64(), rule.MaxLimit)
}

// Limits returns a row for each peak over the period of like, with its action
// and warning level. If there are units, a limits table may name only them and
// their groups, so other targets are left out with a warning.
func Limits(peaks []Peak, units []rule.UnitRow, like rule.Limit, h Headroom, warn func(string)) []rule.LimitRow {
	listed := map[string]bool{}
	for _, u := range units {
		listed[u.Unit], listed[u.Group] = true, true
	}
	rows := []rule.LimitRow{}
	var left []string
	for _, p := range peaks {
		switch {
		case p.Period != like.Period:
		case len(units) > 0 && !listed[p.Target]:
			if len(left) == 0 || left[len(left)-1] != p.Target {
				left = append(left, p.Target)
			}
		default:
			l := like
			l.Limit = h.Above(p.Value)
			if p.Count == rule.Curtailments && l.Action != rule.Notify {
				l.Action = rule.RemoveQuotes
			}
			rows = append(rows, rule.LimitRow{Target: p.Target, Count: p.Count, Limit: l})
		}
	}
	if len(left) > 0 {
		warn(fmt.Sprintf("no limit is suggested for units that are not in the units table: %.200s", strings.Join(left, ", ")))
	}
	return rows
}
