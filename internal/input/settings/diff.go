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
)

// Kind says what a Change is to.
type Kind string

// The kinds of change.
const (
	Policy Kind = "policy"
	Unit   Kind = "unit"
	Limit  Kind = "limit"
	Plan   Kind = "plan" // a limit whose time is still to come
)

// A Change is one difference between two settings, in words.
type Change struct {
	Kind   Kind   `json:"kind"`
	Name   string `json:"name"`             // a key of exchange.toml, a unit, or a limit's target
	Count  string `json:"count,omitempty"`  // of a limit
	Member string `json:"member,omitempty"` // whose unit or limit it is, or was
	Was    string `json:"was"`
	Now    string `json:"now"`
	// Effective is the time of a Plan. A Limit has one if it comes from a row whose time has passed.
	Effective time.Time `json:"effective,omitzero"`
	// Undoes is when an operator set or planned the limit that this change replaces.
	Undoes time.Time `json:"undoes_set_limit,omitzero"`
	// Waits is the end of a temporary limit that stays in force ahead of this one. Only an Impact has it.
	Waits time.Time `json:"waits_until,omitzero"`
}

// Diff lists what applying next would change: the policy, then units, then limits.
// now is the daemon's present, and zero if its clock has not started.
func Diff(inForce, next *rule.Settings, now time.Time) []Change {
	changes := append([]Change{}, diffPolicy(&inForce.Policy, &next.Policy)...)
	return append(append(changes, diffUnits(inForce, next)...), diffLimits(inForce, next, now)...)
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
	for _, date := range datesOf(a, b) {
		start := func(p *rule.Policy) string {
			if i := slices.IndexFunc(p.Calendar, func(day rule.CalendarDay) bool { return day.Date == date }); i >= 0 {
				return clock(p.Calendar[i].CountOrdersFrom)
			}
			return "as on other days"
		}
		compare("calendar."+date.String()+".count_orders_from", start(a), start(b))
	}
	compare("modify_while_blocked", a.Modify, b.Modify)
	compare("unlisted_units", a.Unlisted, b.Unlisted)
	compare("periods.min_seconds", a.MinPeriod, b.MinPeriod)
	compare("periods.max_seconds", a.MaxPeriod, b.MaxPeriod)
	compare("strict", a.Strict, b.Strict)
	for m := range rule.Market(rule.NumMarkets) {
		compare("market "+m.String(), mode[a.Shadow[m]], mode[b.Shadow[m]])
	}
	for c := range a.Defaults {
		compare("defaults."+rule.Count(c).String(), Describe(a.Defaults[c]), Describe(b.Defaults[c]))
	}
	highest := func(n uint64) string {
		if n == 0 {
			return "none"
		}
		return cli.Number(n)
	}
	for c := range a.Highest {
		compare("highest."+rule.Count(c).String(), highest(a.Highest[c]), highest(b.Highest[c]))
	}
	return changes
}

// datesOf returns the dates of both calendars, in order.
func datesOf(a, b *rule.Policy) (dates []rule.Date) {
	for _, day := range slices.Concat(a.Calendar, b.Calendar) {
		dates = append(dates, day.Date)
	}
	slices.Sort(dates)
	return slices.Compact(dates)
}

func diffUnits(inForce, next *rule.Settings) (changes []Change) {
	key := func(u rule.UnitRow) string { return rule.Fold(u.Unit) }
	for was, now := range pairs(inForce.Units, next.Units, key) {
		if a, b := describeUnit(was), describeUnit(now); rule.Fold(a) != rule.Fold(b) {
			changes = append(changes, Change{Kind: Unit, Name: cmp.Or(was.Unit, now.Unit), Member: cmp.Or(was.Member, now.Member), Was: a, Now: b})
		}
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
	slices.SortFunc(changes, func(a, b Change) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Count, b.Count), a.Effective.Compare(b.Effective))
	})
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
