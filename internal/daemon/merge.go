package daemon

import (
	"fmt"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A merger joins two lines of change from the files of the last start: the
// operators', which led to the settings in force, and the files' own.
//
//	a row changed in …   the winner
//	the files alone      the files
//	the daemon alone     the daemon
//	both                 the files; but a set-limit outlives a row that was removed, or is older
type merger struct {
	before, files *rule.Settings
	inForce       rule.Settings
	changed       int64 // when the limits file was written
	warnings      []string
}

type limitKey struct {
	target string
	count  rule.Count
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
		s.Units = threeWay(m.before.Units, m.inForce.Units, m.files.Units, unitKey, sameUnit, func(_, file *rule.UnitRow) *rule.UnitRow { return file })
	}
	fits := m.fitting(s)
	for _, row := range threeWay(m.before.Limits, m.inForce.Limits, m.files.Limits, keyOf, sameLimit, m.resolveConflict) {
		if fits(&row) {
			s.Limits = append(s.Limits, row)
		} else {
			m.warn("the %s limit of %s does not fit with the changed tables, and is dropped", row.Count, row.Target)
		}
	}
	return s
}

// mergePolicy takes from the file the keys that have changed in it, and no others.
func mergePolicy(before, ours *rule.Policy, file rule.Policy) rule.Policy {
	keep(&file.TimeZone, before.TimeZone, ours.TimeZone)
	keep(&file.CountOrdersFrom, before.CountOrdersFrom, ours.CountOrdersFrom)
	keep(&file.MinPeriod, before.MinPeriod, ours.MinPeriod)
	keep(&file.MaxPeriod, before.MaxPeriod, ours.MaxPeriod)
	keep(&file.Strict, before.Strict, ours.Strict)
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

// resolveConflict chooses between an operator's limit and the file's, when both have changed.
func (m *merger) resolveConflict(ours, file *rule.LimitRow) *rule.LimitRow {
	switch {
	case ours == nil:
		return file
	case file == nil || ours.SetAt > m.changed:
		m.warn("the %s limit of %s stays at %d, as an operator set it, and not as the limits file has it", ours.Count, ours.Target, ours.Limit.Limit)
		return ours
	}
	m.warn("the %s limit of %s, which an operator set to %d, is now %d, because its row in the limits file has changed", ours.Count, ours.Target, ours.Limit.Limit, file.Limit.Limit)
	return file
}

// fitting returns a test of whether a limit has a program to apply to under s.
func (m *merger) fitting(s *rule.Settings) func(*rule.LimitRow) bool {
	markets, unfit := map[string]rule.Market{}, map[string]bool{}
	for _, u := range m.inForce.Units {
		unfit[rule.Fold(u.Group)] = true // a group that has gone must not come back as a unit
	}
	for _, row := range m.files.Limits {
		delete(unfit, rule.Fold(row.Target))
	}
	for _, u := range s.Units {
		unfit[rule.Fold(u.Unit)] = u.Group != ""
		if u.Group != "" {
			unfit[rule.Fold(u.Group)], markets[rule.Fold(u.Group)] = false, u.Market
		} else {
			markets[rule.Fold(u.Unit)] = u.Market
		}
	}
	return func(row *rule.LimitRow) bool {
		_, exists := row.Count.CounterOn(markets[rule.Fold(row.Target)])
		return exists && !unfit[rule.Fold(row.Target)] && s.Policy.CheckLimit(row.Count, row.Limit) == nil
	}
}

// threeWay merges rows by key. A nil row is one that is not there.
func threeWay[R any, K comparable](before, ours, theirs []R, key func(*R) K, same func(a, b *R) bool, settle func(ours, theirs *R) *R) (merged []R) {
	var order []K
	versions := map[K][3]*R{}
	for side, rows := range [3][]R{theirs, ours, before} {
		for i := range rows {
			k := key(&rows[i])
			v, seen := versions[k]
			v[side] = &rows[i]
			if !seen {
				order = append(order, k)
			}
			versions[k] = v
		}
	}
	equal := func(a, b *R) bool { return a == b || a != nil && b != nil && same(a, b) }
	for _, k := range order {
		theirs, ours, before := versions[k][0], versions[k][1], versions[k][2]
		row := theirs
		switch {
		case equal(ours, before) || equal(ours, theirs):
		case equal(theirs, before):
			row = ours
		default:
			row = settle(ours, theirs)
		}
		if row != nil {
			merged = append(merged, *row)
		}
	}
	return merged
}

func unitKey(u *rule.UnitRow) string { return rule.Fold(u.Unit) }

func sameUnit(a, b *rule.UnitRow) bool {
	return rule.Fold(a.Member) == rule.Fold(b.Member) && a.Market == b.Market && rule.Fold(a.Group) == rule.Fold(b.Group) && rule.Fold(a.Owner) == rule.Fold(b.Owner)
}

func keyOf(row *rule.LimitRow) limitKey {
	count := row.Count.NameOn(rule.Mercury) // a total and the count that it stands for are one row
	return limitKey{rule.Fold(row.Target), count}
}

func sameLimit(a, b *rule.LimitRow) bool { return a.Limit == b.Limit }
