package upload

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
)

// A Change is what an upload did to one unit, or to one count of a program. Unlike a
// settings.Change it is not about a row: a new default changes every program that has no limit of its own.
type Change struct {
	Kind  settings.Kind `json:"kind"` // unit, limit or plan
	Name  string        `json:"name"` // the unit, or the program
	Count string        `json:"count,omitempty"`
	// Was and Now are words. Was is empty if there was nothing before.
	Was string `json:"was,omitempty"`
	Now string `json:"now"`
	// Limit and WasLimit are the permanent limits, or the planned ones. A temporary limit outlasts an upload.
	Limit     rule.Limit `json:"limit,omitzero"`
	WasLimit  rule.Limit `json:"was_limit,omitzero"`
	Effective time.Time  `json:"effective,omitzero"` // of a plan
	// Waits is the end of Temporary, a limit that stays in force ahead of this one. MarkWaiting sets both.
	Waits     time.Time  `json:"waits_until,omitzero"`
	Temporary rule.Limit `json:"temporary_limit,omitzero"`

	// Unchanged marks a limit or a plan that is news only to a firm that gains the program.
	Unchanged bool `json:"-"`
	// Before and After are the units that it is about, as they were listed. They are shared, so leave them as they are.
	Before []rule.UnitRow `json:"-"`
	After  []rule.UnitRow `json:"-"`

	usual    bool       // it is Unchanged, and only the default
	count    rule.Count // of a limit; Manual if the program has lost it
	nextPlan time.Time  // of a limit's count; a plan ends any temporary limit
}

// Brings reports whether c is about a program that a firm had no part in before, and has now.
func (c *Change) Brings(firm string) bool { return hasFirm(c.After, firm) && !hasFirm(c.Before, firm) }

func hasFirm(units []rule.UnitRow, firm string) bool {
	firm = rule.Fold(firm)
	return firm != "" && slices.ContainsFunc(units, func(u rule.UnitRow) bool { return rule.Fold(u.Member) == firm || rule.Fold(u.Owner) == firm })
}

// gainsFirm reports whether a program that was there before has a new member or a new owner.
func gainsFirm(was, is *program) bool {
	had := map[string]bool{"": true}
	for _, u := range was.units {
		had[rule.Fold(u.Member)], had[rule.Fold(u.Owner)] = true, true
	}
	return was.units != nil && slices.ContainsFunc(is.units, func(u rule.UnitRow) bool { return !had[rule.Fold(u.Member)] || !had[rule.Fold(u.Owner)] })
}

// NotListed is said of a unit that the units table lacks.
const NotListed = "not listed"

// ProgramOf returns the name of the program that counts a unit.
func ProgramOf(u rule.UnitRow) string { return cmp.Or(u.Group, u.Unit) }

// A side is the settings on one side of an upload, by folded name.
type side struct {
	policy   *rule.Policy
	listed   map[string][]rule.UnitRow // one row each
	programs map[string]*program
}

type program struct {
	units  []rule.UnitRow
	limits [rule.NumCounters]rule.Limit // from its own rows
	plans  []rule.LimitRow
}

// arrange sorts s by program. now is in Unix nanoseconds, and says which plans still wait.
func arrange(s *rule.Settings, now int64) *side {
	d := &side{policy: &s.Policy, listed: map[string][]rule.UnitRow{}, programs: map[string]*program{}}
	for i, u := range s.Units {
		d.listed[rule.Fold(u.Unit)] = s.Units[i : i+1]
		p := d.program(ProgramOf(u))
		p.units = append(p.units, u)
	}
	inForce, planned := rule.AsOf(s.Limits, now)
	for _, row := range slices.Concat(inForce, planned) {
		p := d.program(row.Target)
		if p.units == nil { // no table lists it
			p.units = []rule.UnitRow{{Unit: row.Target}}
		}
		k, exists := row.Count.CounterOn(p.units[0].Market)
		row.Count = row.Count.NameOn(p.units[0].Market)
		if row.From > now {
			p.plans = append(p.plans, row)
		} else if exists {
			p.limits[k] = row.Limit
		}
	}
	return d
}

func (d *side) program(name string) *program {
	name = rule.Fold(name)
	if d.programs[name] == nil {
		d.programs[name] = &program{}
	}
	return d.programs[name]
}

// keepUnitsOf adds the units that d leaves out. They go on alone on ISE, and are still their members'.
func (d *side) keepUnitsOf(before *side) {
	for _, p := range before.programs {
		for _, u := range p.units {
			if d.listed[rule.Fold(u.Unit)] != nil {
				continue
			}
			if alone := d.program(u.Unit); alone.units == nil || alone.units[0].Group == "" {
				alone.units = []rule.UnitRow{{Unit: u.Unit, Member: u.Member}}
			}
		}
	}
}

// compare lists the changes to units and then those to limits, each by name.
func compare(before, after *rule.Settings, now int64) (changes []Change) {
	was, is := arrange(before, now), arrange(after, now)
	is.keepUnitsOf(was)
	for _, name := range namesIn(was.listed, is.listed) {
		c := Change{Kind: settings.Unit, Before: was.listed[name], After: is.listed[name]}
		c.Was, c.Now = was.describe(c.Before), cmp.Or(is.describe(c.After), NotListed)
		if rule.Fold(c.Was) != rule.Fold(c.Now) {
			c.Name = slices.Concat(c.After, c.Before)[0].Unit
			changes = append(changes, c)
		}
	}
	for _, name := range namesIn(was.programs, is.programs) {
		gained := gainsFirm(was.program(name), is.program(name))
		changes = append(append(changes, compareLimits(was, is, name, gained)...), comparePlans(was, is, name, gained)...)
	}
	return changes
}

func namesIn[V any](a, b map[string]V) []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(names)
	return slices.Compact(names)
}

// describe says how a unit is listed, and nothing if it is not.
func (d *side) describe(listed []rule.UnitRow) string {
	if listed == nil {
		return ""
	}
	u := listed[0]
	text := u.Market.String()
	if d.policy.Shadow[u.Market] {
		text += " in shadow mode"
	}
	for _, part := range [][2]string{{"member", u.Member}, {"group", u.Group}, {"owner", u.Owner}} {
		if part[1] != "" {
			text += ", " + part[0] + " " + part[1]
		}
	}
	return text
}

// about returns a change to a program that is on one side at least.
func about(kind settings.Kind, was, is *program) Change {
	c := Change{Kind: kind, Before: was.units, After: is.units}
	if is.units != nil {
		c.Name = ProgramOf(is.units[0])
	} else {
		c.Name = ProgramOf(was.units[0])
	}
	return c
}

// limit returns a counter's limit, which may be the default, and its count. That is Manual if p has no such count.
func (d *side) limit(p *program, k rule.Counter) (rule.Limit, rule.Count) {
	if p.units == nil {
		return rule.Limit{}, rule.Manual
	}
	count, exists := k.CountOn(p.units[0].Market)
	if !exists {
		return rule.Limit{}, rule.Manual
	}
	return cmp.Or(p.limits[k], d.policy.Default(count)), count
}

func compareLimits(before, after *side, name string, gained bool) (changes []Change) {
	was, is := before.program(name), after.program(name)
	for k := range rule.Counter(rule.NumCounters) {
		wasLimit, wasCount := before.limit(was, k)
		limit, count := after.limit(is, k)
		// The defaults of a program that comes or goes would bury its own limits. But one that comes may
		// have traded unlisted, and have a temporary limit, so its defaults are kept for MarkWaiting.
		onlyDefaults := cmp.Or(was.limits[k], is.limits[k]) == rule.Limit{}
		comes := onlyDefaults && was.units == nil
		unchanged := wasLimit == limit || comes
		if unchanged && (!gained && !comes || count == rule.Manual) || onlyDefaults && is.units == nil {
			continue
		}
		c := about(settings.Limit, was, is)
		c.Count, c.Limit, c.WasLimit, c.Now = count.String(), limit, wasLimit, describeLimit(limit, is.limits[k])
		c.count, c.Unchanged, c.usual = count, unchanged, unchanged && is.limits[k] == rule.Limit{}
		if i := slices.IndexFunc(is.plans, func(row rule.LimitRow) bool { return row.Count == count }); i >= 0 {
			c.nextPlan = time.Unix(0, is.plans[i].From)
		}
		if count == rule.Manual {
			c.Count, c.Now = wasCount.String(), "no longer counted"
		}
		if wasCount != rule.Manual {
			c.Was = describeLimit(wasLimit, was.limits[k])
		}
		if unchanged {
			c.Was, c.WasLimit = "", rule.Limit{}
		}
		changes = append(changes, c)
	}
	return changes
}

func describeLimit(l, own rule.Limit) string {
	if l != own {
		return settings.Describe(l) + " by default"
	}
	return settings.Describe(l)
}

func comparePlans(before, after *side, name string, gained bool) (changes []Change) {
	was, is := before.program(name), after.program(name)
	sameTurn := func(rows []rule.LimitRow, row rule.LimitRow) int {
		return slices.IndexFunc(rows, func(other rule.LimitRow) bool { return other.Count == row.Count && other.From == row.From })
	}
	plan := func(row rule.LimitRow) Change {
		c := about(settings.Plan, was, is)
		c.Count, c.Effective = row.Count.String(), settings.Moment(after.policy, row.From)
		return c
	}
	for _, row := range was.plans {
		if sameTurn(is.plans, row) < 0 {
			c := plan(row)
			c.WasLimit, c.Was, c.Now = row.Limit, settings.DescribePlan(after.policy, row), "plan withdrawn"
			changes = append(changes, c)
		}
	}
	for _, row := range is.plans {
		c := plan(row)
		c.Limit, c.Now = row.Limit, settings.DescribePlan(after.policy, row)
		if i := sameTurn(was.plans, row); i >= 0 {
			c.WasLimit, c.Was = was.plans[i].Limit, settings.DescribePlan(after.policy, was.plans[i])
		}
		c.Unchanged = c.Was == c.Now
		if c.Unchanged {
			c.Was, c.WasLimit = "", rule.Limit{}
		}
		if gained || !c.Unchanged {
			changes = append(changes, c)
		}
	}
	return changes
}
