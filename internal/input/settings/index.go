package settings

import (
	"cmp"

	"github.com/mwrp/mwrp/internal/core/rule"
)

type limitKey struct {
	target string // folded
	count  rule.Count
}

func keyOf(l rule.LimitRow) limitKey { return limitKey{rule.Fold(l.Target), l.Count} }

type planKey struct {
	limitKey
	from int64
}

func planKeyOf(l rule.LimitRow) planKey { return planKey{keyOf(l), l.From} }

// An index finds the rows of a units table by folded name.
type index struct {
	units  map[string]rule.UnitRow
	groups map[string][]rule.UnitRow
}

func newIndex(s *rule.Settings) index {
	x := index{map[string]rule.UnitRow{}, map[string][]rule.UnitRow{}}
	for _, u := range s.Units {
		x.units[rule.Fold(u.Unit)] = u
		if group := rule.Fold(u.Group); group != "" {
			x.groups[group] = append(x.groups[group], u)
		}
	}
	return x
}

// admits reports whether target can have a limit on count, in settings that
// follow before. A unit that is left out goes on alone on ISE; a group is gone.
func (x index) admits(target string, count rule.Count, before index) bool {
	name := rule.Fold(target)
	u, listed := x.units[name]
	if group := x.groups[name]; group != nil {
		u = group[0]
	} else if u.Group != "" || !listed && before.groups[name] != nil {
		return false
	}
	_, ok := count.CounterOn(u.Market)
	return ok && count.NameOn(u.Market) == count
}

// memberOf returns whose a unit or a group is, and "" for one that is not listed.
// A clearing firm's group is its owner's.
func (x index) memberOf(name string) string {
	if group := x.groups[rule.Fold(name)]; group != nil {
		return cmp.Or(group[0].Owner, group[0].Member)
	}
	return x.units[rule.Fold(name)].Member
}

func (x index) belongs(name, member string) bool {
	return rule.Fold(x.memberOf(name)) == rule.Fold(member)
}
