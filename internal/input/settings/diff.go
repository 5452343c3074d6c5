// Package settings compares, reviews, combines and exports the settings of an
// exchange. It talks to no daemon.
package settings

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// Kind says what a Change is to.
type Kind string

// The kinds of change.
const (
	Policy Kind = "policy"
	Unit   Kind = "unit"
	Limit  Kind = "limit"
)

// A Change is one difference between two settings, in words.
type Change struct {
	Kind  Kind   `json:"kind"`
	Name  string `json:"name"`            // a key of exchange.toml, a unit, or a limit's target
	Count string `json:"count,omitempty"` // of a limit
	Was   string `json:"was"`
	Now   string `json:"now"`
	// Undoes is when an operator set the limit that this change replaces.
	Undoes time.Time `json:"undoes_set_limit,omitzero"`
}

// Diff lists what applying next would change: the policy, then units, then limits.
func Diff(inForce, next *rule.Settings) []Change {
	changes := append([]Change{}, diffPolicy(&inForce.Policy, &next.Policy)...)
	return append(append(changes, diffUnits(inForce, next)...), diffLimits(inForce, next)...)
}

func diffPolicy(a, b *rule.Policy) (changes []Change) {
	compare := func(key string, was, now any) {
		if was != now {
			changes = append(changes, Change{Kind: Policy, Name: key, Was: fmt.Sprint(was), Now: fmt.Sprint(now)})
		}
	}
	clock := func(d time.Duration) string { return time.Time{}.Add(d).Format("15:04:05.999999999") }
	mode := map[bool]string{false: "enforced", true: "SHADOW"}
	compare("time_zone", a.TimeZone, b.TimeZone)
	compare("count_orders_from", clock(a.CountOrdersFrom), clock(b.CountOrdersFrom))
	compare("periods.min_seconds", a.MinPeriod, b.MinPeriod)
	compare("periods.max_seconds", a.MaxPeriod, b.MaxPeriod)
	compare("strict", a.Strict, b.Strict)
	for m := range rule.Market(rule.NumMarkets) {
		compare("market "+m.String(), mode[a.Shadow[m]], mode[b.Shadow[m]])
	}
	for c := range a.Defaults {
		compare("defaults."+rule.Count(c).String(), Describe(a.Defaults[c]), Describe(b.Defaults[c]))
	}
	return changes
}

func diffUnits(inForce, next *rule.Settings) (changes []Change) {
	key := func(u rule.UnitRow) string { return rule.Fold(u.Unit) }
	for was, now := range pairs(inForce.Units, next.Units, key) {
		if a, b := describeUnit(was), describeUnit(now); rule.Fold(a) != rule.Fold(b) {
			changes = append(changes, Change{Kind: Unit, Name: cmp.Or(was.Unit, now.Unit), Was: a, Now: b})
		}
	}
	return sorted(changes)
}

func diffLimits(inForce, next *rule.Settings) (changes []Change) {
	loc, err := zone.Load(inForce.Policy.TimeZone)
	if err != nil {
		loc = time.UTC
	}
	key := func(l rule.LimitRow) limitKey { return limitKey{rule.Fold(l.Target), l.Count} }
	before, after := newIndex(inForce), newIndex(next)
	for was, now := range pairs(inForce.Limits, next.Limits, key) {
		if was.Limit == now.Limit {
			continue
		}
		count := max(was.Count, now.Count) // one of the rows may be zero
		c := Change{
			Kind: Limit, Name: cmp.Or(was.Target, now.Target), Count: count.String(),
			Was: orDefault(was.Limit, inForce.Policy.Default(count)), Now: orDefault(now.Limit, next.Policy.Default(count)),
		}
		if !after.admits(c.Name, count, before) {
			c.Now = "no such count"
		}
		if was.SetAt != 0 {
			c.Undoes = time.Unix(0, was.SetAt).In(loc)
		}
		changes = append(changes, c)
	}
	return sorted(changes)
}

// pairs yields the rows of a and b that have the same key, with the zero row for one that is missing.
func pairs[T any, K comparable](a, b []T, key func(T) K) func(func(T, T) bool) {
	return func(yield func(T, T) bool) {
		both := map[K][2]T{}
		for side, rows := range [][]T{a, b} {
			for _, row := range rows {
				pair := both[key(row)]
				pair[side] = row
				both[key(row)] = pair
			}
		}
		for _, pair := range both {
			if !yield(pair[0], pair[1]) {
				return
			}
		}
	}
}

func sorted(changes []Change) []Change {
	slices.SortFunc(changes, func(a, b Change) int { return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Count, b.Count)) })
	return changes
}

func describeUnit(u rule.UnitRow) string {
	if u.Unit == "" {
		return "not listed"
	}
	parts := []string{u.Market.String()}
	for _, part := range [][2]string{{"member", u.Member}, {"group", u.Group}, {"owner", u.Owner}} {
		if part[1] != "" {
			parts = append(parts, part[0]+" "+part[1])
		}
	}
	return strings.Join(parts, ", ")
}

// Describe writes a limit for people: "500/1s block, warn 80%", or for a cap "100 an order, reject".
func Describe(l rule.Limit) string {
	switch l.Action {
	case 0:
		return "no limit"
	case rule.Reject:
		return cli.Number(l.Limit) + " an order, reject"
	}
	s := fmt.Sprintf("%s/%s %s", cli.Number(l.Limit), cli.Period(l.Period), l.Action)
	if l.Warn != 0 {
		s += fmt.Sprintf(", warn %d%%", l.Warn)
	}
	return s
}

func orDefault(l, fallback rule.Limit) string {
	if l.Action == 0 && fallback.Action != 0 {
		return Describe(fallback) + " (default)"
	}
	return Describe(l)
}
