package suggest

import (
	"cmp"
	"fmt"
	"math/big"
	"regexp"
	"slices"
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

// Limits returns a row for each peak over the period of like, with its action and warning level, and a
// cap for each largest order. If there are units, a limits table may name only them and their groups, so
// other targets are left out with a warning. No limit is above the highest that the exchange allows.
func (f *Findings) Limits(s *rule.Settings, like rule.Limit, h Headroom, warn func(string)) []rule.LimitRow {
	listed := map[string]bool{}
	for _, u := range s.Units {
		listed[u.Unit], listed[u.Group] = true, true
	}
	rows := []rule.LimitRow{}
	var left, tooLow []string
	add := func(target string, count rule.Count, peak uint64, l rule.Limit) {
		if len(s.Units) > 0 && !listed[target] {
			left = append(left, target)
			return
		}
		l.Limit = min(h.Above(peak), cmp.Or(s.Policy.Highest[count], rule.MaxLimit))
		if l.Limit < peak {
			tooLow = append(tooLow, target+" "+count.String())
		}
		rows = append(rows, rule.LimitRow{Target: target, Count: count, Limit: l})
	}
	for _, p := range f.Peaks {
		l := like
		if p.Count == rule.Curtailments && l.Action != rule.Notify {
			l.Action = rule.RemoveQuotes
		}
		if p.Period == like.Period {
			add(p.Target, p.Count, p.Value, l)
		}
	}
	for _, l := range f.Largest {
		add(l.Target, l.Count, l.Value, rule.Limit{Action: rule.Reject})
	}
	if len(left) > 0 {
		warn("no limit is suggested for units that are not in the units table: " + list(left))
	}
	if len(tooLow) > 0 {
		warn("this flow goes past the highest limit that the exchange allows, so these suggestions would stop it: " + list(tooLow))
	}
	slices.SortStableFunc(rows, func(a, b rule.LimitRow) int { return cmp.Compare(a.Target, b.Target) })
	return rows
}

// list returns as many of the distinct names as suit a warning.
func list(names []string) string {
	slices.Sort(names)
	return fmt.Sprintf("%.200s", strings.Join(slices.Compact(names), ", "))
}
