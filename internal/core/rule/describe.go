package rule

import (
	"slices"
	"time"
)

// This file reads the state for people. Times that go in are on the rule's
// clock; times that come out are Unix nanoseconds, with 0 for none.

// Stats are the machine's own counts.
type Stats struct {
	Position  uint64 // events applied, ever
	Triggers  uint64
	Late      uint64 // amounts that arrived after their window had passed
	InFlight  uint64 // orders that were accepted as their unit was being blocked from elsewhere
	Coarsened uint64 // times that the pool ran out and a counter's entries were merged
}

// Stats returns the machine's own counts.
func (v *View) Stats() Stats {
	return Stats{v.h.position, v.h.triggers, v.h.late, v.h.inFlight, v.h.coarsened}
}

// A Cause is the trigger that put a unit in its state. Status and the console print it.
type Cause struct {
	Trigger uint64    `json:"trigger"`
	Time    time.Time `json:"time,omitzero"` // zero for a kill that came before the clock had started
	Count   Count     `json:"count"`
	Value   uint64    `json:"value,omitempty"`
	Limit
}

// UnitInfo describes a unit.
type UnitInfo struct {
	Name, Member string
	Market       Market
	Listed       bool // the units table names it
	Stray        bool // no table names it, and no operator has given it a limit that is in force
	Refused      bool // it is stray, and the exchange refuses such units, whatever their state
	Program      uint32

	State               State
	QuotesRemoved       bool
	Shadow              bool // its market is in shadow mode
	ShadowState         State
	ShadowQuotesRemoved bool
	// Cause and QuotesCause explain a state, real or shadow, that is not open.
	Cause, QuotesCause *Cause
	Hold               *Hold
}

// Unit describes unit i.
func (v *View) Unit(i uint32) UnitInfo {
	u := v.units[i]
	info := UnitInfo{
		Name: u.name.String(), Member: u.member.String(), Market: u.market, Listed: u.listed,
		Program: min(u.program, v.Programs()), State: u.real.state, QuotesRemoved: u.real.quotes,
		Shadow: v.inShadow(&u), ShadowState: u.shadow.state, ShadowQuotesRemoved: u.shadow.quotes,
	}
	info.Stray = v.stray(&u)
	info.Refused = v.refused(&u)
	if max(u.real.state, u.shadow.state) != Open {
		info.Cause = u.cause.describe()
	}
	if u.real.quotes || u.shadow.quotes {
		info.QuotesCause = u.quotesCause.describe()
	}
	if u.hold.exists() {
		info.Hold = new(u.hold.describe(&u, time.UTC))
	}
	return info
}

func (c *storedCause) describe() *Cause {
	described := &Cause{Trigger: c.id, Count: c.count, Value: c.value, Limit: Limit{Limit: c.limit, Period: c.period, Action: c.action}}
	if c.time > 0 {
		described.Time = time.Unix(0, c.time)
	}
	return described
}

// Listing returns UnitInfo's Listed and Stray for unit i, and allocates nothing.
func (v *View) Listing(i uint32) (listed, stray bool) { return v.units[i].listed, v.stray(&v.units[i]) }

// UnitName returns unit i's name, without a copy.
func (v *View) UnitName(i uint32) []byte { return v.units[i].name.bytes() }

// TriggerNames returns the names that go with r, without a copy. unit is empty
// when a kill named the whole program. member is empty if the program spans members.
func (v *View) TriggerNames(r *Trigger) (program, unit, member, owner []byte) {
	pr := &v.programs[r.Program]
	owner = pr.owner.bytes()
	if len(owner) == 0 {
		member = v.units[pr.first].member.bytes()
	}
	if r.Unit != 0 {
		unit, member = v.units[r.Unit].name.bytes(), v.units[r.Unit].member.bytes()
	}
	return pr.name.bytes(), unit, member, owner
}

// ProgramName returns the name of program p, and whether it is a group.
func (v *View) ProgramName(p uint32) (name string, group bool) {
	return v.programs[p].name.String(), v.programs[p].group
}

// ProgramInfo describes a counting program.
type ProgramInfo struct {
	Name, Owner string
	Group       bool
	Units       []uint32 // empty if the program's number is unused
	PausedUntil int64
	Trigger     uint64 // its latest that raised a state
	Counts      []CountInfo
	Caps        []CountInfo // they have no Value and no Peak
}

// CountInfo describes a count that has a limit.
type CountInfo struct {
	Count  Count // as the program's market names it
	Value  uint64
	Slack  uint64 // how far Value may be low, after the pool ran out
	Peak   uint64 // today's
	PeakAt int64
	Limit  Limit
	Until  int64  // when Limit gives way to Base
	Base   Limit  // the permanent limit
	Source Source // of Base
	SetAt  int64
}

// Program describes program p as it stands at now, if no event comes first. A planned limit
// shows only once the rule's clock has reached it, and is among Plans until then.
func (v *View) Program(p uint32, now int64) ProgramInfo {
	pr := v.programs[p]
	now = max(now, v.h.clock)
	info := ProgramInfo{Name: pr.name.String(), Owner: pr.owner.String(), Group: pr.group, Trigger: pr.trigger}
	for i := range v.unitsOf(p) {
		info.Units = append(info.Units, i)
	}
	if pr.pausedUntil != 0 && pr.pausedUntil > now {
		info.PausedUntil = pr.pausedUntil - v.h.skew
	}
	for k := range Counter(NumCounters) {
		switch c := v.Count(p, k, now); {
		case c.Limit.Action == 0:
		case c.Count.IsCap():
			info.Caps = append(info.Caps, c)
		default:
			info.Counts = append(info.Counts, c)
		}
	}
	return info
}

// Count describes counter k of program p, as Program does, and allocates nothing.
// If the count has no limit, its action is 0.
func (v *View) Count(p uint32, k Counter, now int64) CountInfo {
	i := v.counter(p, k)
	g := v.limits[i]
	now = max(now, v.h.clock)
	count, _ := k.CountOn(v.programs[p].market)
	c := CountInfo{Count: count, Value: v.value(i, now), Limit: g.permanent(), Base: g.permanent(), Source: g.source, SetAt: g.setAt}
	if g.until != 0 && g.until > now {
		c.Limit, c.Until = g.limit, g.until-v.h.skew
	}
	if now < v.h.dayEnd {
		c.Slack, c.Peak, c.PeakAt = v.stored.Slack(i, v.sinceOrigin(now)), g.peak, g.peakAt
	}
	return c
}

// Counters returns the program and the counters that a unit's events of count c add to. The caller must not change them.
func (v *View) Counters(unit uint32, c Count) (p uint32, addsTo []Counter) {
	u := &v.units[unit]
	return u.program, countsOn[u.market%NumMarkets].addedBy[c]
}

// At returns a view whose counts are those at now, whatever time they are asked for. Counts are
// not stored, so outside a machine each takes a walk of all entries. At takes one walk for all.
func (v *View) At(now int64) *View {
	at := *v
	at.sums, at.values = nil, make([]uint64, len(v.limits))
	v.stored.Each(v.sinceOrigin(max(now, v.h.clock)), func(i uint32, _ int64, amount uint64) { at.values[i] += amount })
	return &at
}

func (v *View) value(i uint32, now int64) uint64 {
	switch {
	case now >= v.h.dayEnd:
		return 0
	case v.sums != nil:
		return v.sums.Peek(i, v.sinceOrigin(now))
	case v.values != nil:
		return v.values[i] + v.stored.Lasting(i)
	}
	return v.At(now).value(i, now)
}

// Names returns the names of all units and groups.
func (v *View) Names() []string {
	names := make([]string, 0, v.Units())
	for i := uint32(1); i <= v.Units(); i++ {
		names = append(names, v.units[i].name.String())
	}
	for p := uint32(1); p <= v.Programs(); p++ {
		if pr := &v.programs[p]; pr.group {
			names = append(names, pr.name.String())
		}
	}
	return slices.Clip(names)
}

// Settings returns the permanent settings in force, and last the planned limits. Applying them changes nothing.
func (v *View) Settings() Settings {
	s := Settings{Policy: v.Policy()}
	for i := uint32(1); i <= v.Units(); i++ {
		if u := v.Unit(i); u.Listed {
			row := UnitRow{Unit: u.Name, Member: u.Member, Market: u.Market}
			if pr := &v.programs[u.Program]; pr.group {
				row.Group, row.Owner = pr.name.String(), pr.owner.String()
			}
			s.Units = append(s.Units, row)
		}
	}
	for p := uint32(1); p <= v.Programs(); p++ {
		for k, i := range v.countersOf(p) {
			if g, pr := v.limits[i], &v.programs[p]; g.source != FromDefault {
				count, _ := Counter(k).CountOn(pr.market)
				s.Limits = append(s.Limits, LimitRow{Target: pr.name.String(), Count: count, Limit: g.permanent(), SetAt: g.setAt})
			}
		}
	}
	s.Limits = append(s.Limits, v.Plans()...)
	return s
}
