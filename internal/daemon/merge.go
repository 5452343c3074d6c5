package daemon

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A merger joins two lines of change from the files of the last start: the
// operators', which led to the settings in force, and the files' own.
//
//	a row changed in …   the winner
//	the files alone      the files
//	the daemon alone     the daemon
//	both                 the files; but for a limit, see operatorWins
type merger struct {
	before, files *rule.Settings
	inForce       rule.Settings
	changed       int64 // when the limits file was written
	now           int64 // the daemon's present, or 0 if its clock has not started
	lost          bool  // the limits of before are not known
	warnings      []string
}

func (m *merger) warn(format string, args ...any) {
	m.warnings = append(m.warnings, fmt.Sprintf(format, args...))
}

// merge returns the settings to apply. Unless all is set, the units and the policy
// come from the files alone.
func (m *merger) merge(all bool) *rule.Settings {
	m.warnings = nil
	s := &rule.Settings{Policy: m.files.Policy, Units: m.files.Units}
	if all {
		s.Policy = mergePolicy(&m.before.Policy, &m.inForce.Policy, m.files.Policy)
		s.Units = threeWay(m.before.Units, m.inForce.Units, m.files.Units, unitKey, sameUnit)
	}
	s.Limits = m.mergeLimits(s)
	return s
}

// mergePolicy takes from the file the keys that have changed in it, and no others.
func mergePolicy(before, ours *rule.Policy, file rule.Policy) rule.Policy {
	keep(&file.TimeZone, before.TimeZone, ours.TimeZone)
	keep(&file.CountOrdersFrom, before.CountOrdersFrom, ours.CountOrdersFrom)
	keep(&file.MinPeriod, before.MinPeriod, ours.MinPeriod)
	keep(&file.MaxPeriod, before.MaxPeriod, ours.MaxPeriod)
	keep(&file.Strict, before.Strict, ours.Strict)
	keep(&file.Modify, before.Modify, ours.Modify)
	keep(&file.Unlisted, before.Unlisted, ours.Unlisted)
	for i := range file.Highest {
		keep(&file.Highest[i], before.Highest[i], ours.Highest[i])
	}
	file.Calendar = threeWay(before.Calendar, ours.Calendar, file.Calendar,
		func(day *rule.CalendarDay) rule.Date { return day.Date }, func(a, b *rule.CalendarDay) bool { return *a == *b })
	slices.SortFunc(file.Calendar, func(a, b rule.CalendarDay) int { return cmp.Compare(a.Date, b.Date) })
	for i := range file.Defaults {
		keep(&file.Defaults[i], before.Defaults[i], ours.Defaults[i])
	}
	for i := range file.Shadow {
		keep(&file.Shadow[i], before.Shadow[i], ours.Shadow[i])
	}
	return file
}

func keep[T comparable](file *T, before, ours T) {
	if *file == before {
		*file = ours
	}
}

// versions holds the rows that have one key. A nil row is one that is not there.
type versions[R any] struct{ before, ours, file *R }

// align yields the versions of each key, in the file's order.
func align[R any, K comparable](before, ours, file []R, key func(*R) K) iter.Seq[versions[R]] {
	var all [][3]*R
	at := map[K]int{}
	for side, rows := range [3][]R{file, ours, before} {
		for i := range rows {
			k := key(&rows[i])
			if _, seen := at[k]; !seen {
				at[k], all = len(all), append(all, [3]*R{})
			}
			all[at[k]][side] = &rows[i]
		}
	}
	return func(yield func(versions[R]) bool) {
		for _, v := range all {
			if !yield(versions[R]{file: v[0], ours: v[1], before: v[2]}) {
				return
			}
		}
	}
}

// threeWay takes the file's row where that has changed, and ours elsewhere.
func threeWay[R any, K comparable](before, ours, file []R, key func(*R) K, same func(a, b *R) bool) (merged []R) {
	equal := func(a, b *R) bool { return a == b || a != nil && b != nil && same(a, b) }
	for v := range align(before, ours, file, key) {
		row := v.file
		if equal(v.file, v.before) && !equal(v.ours, v.file) {
			row = v.ours
		}
		if row != nil {
			merged = append(merged, *row)
		}
	}
	return merged
}

func unitKey(u *rule.UnitRow) string { return rule.Fold(u.Unit) }

func sameUnit(a, b *rule.UnitRow) bool {
	return rule.SameName(a.Member, b.Member) && a.Market == b.Market && rule.SameName(a.Group, b.Group) && rule.SameName(a.Owner, b.Owner)
}
