package settings

import (
	"cmp"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// Export returns the rows of s, for one member or, if member is empty, for all.
// Every count of every program has a row, those with the default included, and then its plans.
//
// A limits table may name only what its units table lists, so an unlisted unit
// that has a limit of its own is given a row, as what it is: alone on ISE.
func Export(s *rule.Settings, member string) ([]rule.UnitRow, []tables.SourcedLimit, error) {
	if member != "" {
		if err := CheckMember(s, member); err != nil {
			return nil, nil, err
		}
	}
	x, all, own := newIndex(s), slices.Clone(s.Units), map[limitKey][]rule.LimitRow{}
	for _, l := range s.Limits {
		name := rule.Fold(l.Target)
		own[keyOf(l)] = append(own[keyOf(l)], l)
		if _, listed := x.units[name]; !listed && x.groups[name] == nil {
			x.units[name] = rule.UnitRow{Unit: l.Target}
			all = append(all, x.units[name])
		}
	}
	var units []rule.UnitRow
	var limits []tables.SourcedLimit
	done := map[string]bool{}
	for _, u := range all {
		if member == "" || x.belongs(u.Unit, member) {
			units = append(units, u)
		}
		if program := cmp.Or(u.Group, u.Unit); !done[program] && (member == "" || x.belongs(program, member)) {
			done[program] = true
			limits = append(limits, limitsOf(&s.Policy, program, u.Market, own)...)
		}
	}
	return units, limits, nil
}

// limitsOf returns the rows of one program, each count's in order of time.
func limitsOf(policy *rule.Policy, program string, market rule.Market, own map[limitKey][]rule.LimitRow) (rows []tables.SourcedLimit) {
	loc := zoneOf(policy)
	for counter := range rule.Counter(rule.NumCounters) {
		count, exists := counter.CountOn(market)
		set := own[limitKey{rule.Fold(program), count}]
		slices.SortFunc(set, func(a, b rule.LimitRow) int { return cmp.Compare(a.From, b.From) })
		if exists && policy.Default(count).Action != 0 && (len(set) == 0 || set[0].From != 0) {
			row := rule.LimitRow{Target: program, Count: count, Limit: policy.Default(count)}
			rows = append(rows, tables.SourcedLimit{LimitRow: row, Source: tables.FromDefault})
		}
		for _, row := range set {
			source := tables.FromTable
			if row.SetAt != 0 {
				source = tables.FromOperator
			}
			rows = append(rows, tables.SourcedLimit{LimitRow: row, Source: source, Zone: loc})
		}
	}
	return rows
}
