package settings

import (
	"fmt"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// This file makes the circular's grid safe to send out and take back. A grid has no place for warning levels, plans,
// caps or the further counts, so one that lacks them does not ask for their removal.

// Grids arranges what Export returns as the circular's form.
func Grids(policy *rule.Policy, units []rule.UnitRow, limits []tables.SourcedLimit) (grids []tables.Grid) {
	x := newIndex(&rule.Settings{Units: units})
	for _, l := range limits {
		if len(grids) == 0 || !rule.SameName(grids[len(grids)-1].Target, l.Target) {
			// The units are a member's own, and a clearing firm's group may have none of them.
			_, isUnit := x.units[rule.Fold(l.Target)]
			grids = append(grids, tables.Grid{Target: l.Target, IsGroup: !isUnit, Limits: map[rule.Count]tables.SourcedLimit{}})
		}
		g := &grids[len(grids)-1]
		if l.Count == rule.OrdersTotal {
			g.Market = rule.Mercury
		}
		switch {
		case tables.InGrid(l.LimitRow):
			g.Limits[l.Count] = l
			if l.Warn != 0 && l.Source != tables.FromDefault {
				g.Omitted = append(g.Omitted, fmt.Sprintf("%s warns at %d%%", l.Count, l.Warn))
			}
		case l.From != 0:
			g.Omitted = append(g.Omitted, l.Count.String()+" "+DescribePlan(policy, l.LimitRow))
		case l.Source != tables.FromDefault:
			g.Omitted = append(g.Omitted, l.Count.String()+" "+Describe(l.Limit))
		}
	}
	return grids
}

// keepBeyondGrid returns the rows of a grid with all that it has no place for, as s has it. kept names those settings.
// A limit keeps the warning level that its count had, even if that came with the default.
func keepBeyondGrid(s *rule.Settings, grid []rule.LimitRow, member string) (rows []rule.LimitRow, kept []string) {
	x, was := newIndex(s), map[limitKey]rule.Limit{}
	var beyond []rule.LimitRow
	for _, l := range s.Limits {
		switch {
		case member != "" && !x.belongs(l.Target, member):
		case tables.InGrid(l):
			was[keyOf(l)] = l.Limit
		case l.From != 0:
			beyond, kept = append(beyond, l), append(kept, fmt.Sprintf("%s %s (planned)", l.Target, l.Count))
		default:
			beyond, kept = append(beyond, l), append(kept, fmt.Sprintf("%s %s", l.Target, l.Count))
		}
	}
	for _, l := range grid {
		before, own := was[keyOf(l)]
		if !own {
			before = s.Policy.Default(l.Count)
		}
		l.Warn = before.Warn
		if l.Warn != 0 {
			kept = append(kept, fmt.Sprintf("%s %s (warn %d%%)", l.Target, l.Count, l.Warn))
		}
		rows = append(rows, l)
	}
	return append(rows, beyond...), slices.Compact(kept)
}
