package rule

import (
	"cmp"
	"fmt"
	"slices"
)

// This file holds the effects of Market Operations' commands, which are
// already checked.

// opened returns s after the enable c.
func (c *Command) opened(s states) states {
	if c.Only != OnlyQuotes {
		s.state = Open
	}
	if c.Only != OnlyOrders {
		s.quotes = false
	}
	return s
}

func (c *Command) opens(u *unit) bool {
	return c.opened(u.real) != u.real || c.opened(u.shadow) != u.shadow
}

// covers reports whether unit i is, or is in, t.
func (t target) covers(i uint32) bool { return t.program != 0 || t.unit == i }

func (m *Machine) enable(c *Command, t target) {
	p, opened := m.programOf(t), false
	for i, u := range m.unitsOf(p) {
		if t.covers(i) && c.opens(u) && !c.keeps(t, u) {
			m.saveStates(u)
			_, u.hold = u.hold.split(c)
			u.real, u.shadow, opened = c.opened(u.real), c.opened(u.shadow), true
		}
	}
	if opened && t.program != 0 && !c.KeepCounts {
		m.clearCounts(p)
	}
	m.refresh(p)
}

func (m *Machine) clearCounts(p uint32) {
	for _, i := range m.countersOf(p) {
		m.clearCount(i)
	}
	m.MarkChanged(p)
}

// triggerOf returns the trigger that a kill or an impose stands for.
func (m *Machine) triggerOf(c *Command, t target) Trigger {
	r := Trigger{
		Time: m.Wall(), Position: m.h.position, Seq: c.Seq,
		Program: m.programOf(t), Count: Manual, Limit: Limit{Action: c.Limit.Action},
	}
	if c.Op == OpImpose {
		r.ID, r.Count, r.Value, r.Limit = c.Trigger, c.Count, c.Value, c.Limit
	}
	if t.program == 0 && r.Count == Manual {
		r.Unit = t.unit
	}
	return r
}

func (m *Machine) impose(c *Command, t target) {
	r := m.triggerOf(c, t)
	if r.ID != 0 {
		m.assignID(&r) // the ID is taken even if no state rises
	}
	m.trigger(&r, r.Unit)
	if c.isKill() {
		m.hold(c, t)
	}
}

func (m *Machine) operatorLimit(c *Command, p uint32) {
	counter, ok := c.Count.CounterOn(m.programs[p].market)
	if !ok {
		return
	}
	i := m.counter(p, counter)
	if c.Until == 0 {
		m.setPermanent(i, c.Limit, m.operatorsTime())
	} else {
		g := &m.limits[i]
		permanent := g.permanent()
		m.setLimit(i, c.Limit)
		g.until, g.base = c.Until+m.h.skew, permanent
		m.addDeadline(g.until)
	}
	m.refresh(p)
}

// operatorsTime returns the present for a LimitRow's SetAt, which tells an operator's row by not being 0.
func (m *Machine) operatorsTime() int64 { return max(m.Wall(), 1) }

// setPermanent is a set-limit with no end, by an operator or, if setAt is 0, by a table's planned row.
func (m *Machine) setPermanent(i uint32, l Limit, setAt int64) {
	g := &m.limits[i]
	p, k := m.placeOf(i)
	source := FromOperator
	if l == (Limit{}) {
		l, source, setAt = m.defaultOf(p, k), FromDefault, 0
	} else if setAt == 0 {
		source = FromTable
	}
	m.setLimit(i, l)
	g.until, g.base, g.source, g.setAt = 0, Limit{}, source, setAt
}

func (m *Machine) defaultOf(p uint32, k Counter) Limit {
	count, _ := k.CountOn(m.programs[p].market)
	return (&Policy{Defaults: m.h.defaults}).Default(count)
}

func (g *limitState) permanent() Limit {
	if g.until != 0 {
		return g.base
	}
	return g.limit
}

func (m *Machine) pause(c *Command, p uint32) {
	pr := &m.programs[p]
	save(m, &pr.pausedUntil)
	pr.pausedUntil = 0
	if c.Op == OpPause {
		pr.pausedUntil = c.Until + m.h.skew
		m.addDeadline(pr.pausedUntil)
	}
	m.refresh(p)
}

// outcome says what c will do to t.
func (m *Machine) outcome(c *Command, t target) Outcome {
	if t == (target{}) {
		return Outcome{Target: c.Target}
	}
	p := m.programOf(t)
	pr := &m.programs[p]
	out := Outcome{Target: pr.name.String(), Program: pr.name.String(), Owner: pr.owner.String(), Trigger: pr.trigger}
	if t.program == 0 {
		out.Target = m.units[t.unit].name.String()
	}
	for i, u := range m.unitsOf(p) {
		if !t.covers(i) {
			continue
		}
		out.Refused = c.Op == OpEnable && m.refused(u)
		if member := u.member.String(); member != "" && !slices.Contains(out.Members, member) {
			out.Members = append(out.Members, member)
		}
		m.unitOutcome(c, t, u, &out)
	}
	if c.Op == OpReset || c.Op == OpEnable && len(out.Units) > 0 && t.program != 0 && !c.KeepCounts {
		for k := range Counter(NumCounters) {
			if count := m.Count(p, k, c.Time); count.Value > 0 {
				out.Cleared = append(out.Cleared, CountValue{count.Count, count.Value})
			}
		}
	}
	if c.Op == OpSetLimit || c.Op == OpPlanLimit || c.Op == OpWithdraw {
		if counter, ok := c.Count.CounterOn(pr.market); ok {
			m.limitOutcome(c, p, counter, &out)
		} else {
			out.Skipped = fmt.Sprintf("%s is on Mercury, which has no count %s", &pr.name, c.Count)
		}
	}
	return out
}

// unitOutcome adds what c will do to u, which is one of t's units.
func (m *Machine) unitOutcome(c *Command, t target, u *unit, out *Outcome) {
	switch c.Op {
	case OpEnable:
		lifted, _ := u.hold.split(c)
		if c.keeps(t, u) {
			out.Kept = append(out.Kept, u.hold.describe(u, m.zone))
			return
		} else if !c.opens(u) {
			return
		} else if lifted.exists() {
			out.Holds = append(out.Holds, lifted.describe(u, m.zone))
		}
	case OpKill, OpImpose:
		if r := m.triggerOf(c, t); !m.rises(u, &r) {
			placed := u.hold.with(c.Limit.Action, t.unit != 0, u.hold.time)
			if c.Op == OpKill && placed != u.hold {
				placed.time = m.presentFor(c)
				out.Holds = append(out.Holds, placed.describe(u, m.zone))
			}
			return
		}
	}
	out.Units = append(out.Units, u.name.String())
}

// limitOutcome adds what a set-limit, a plan-limit or a withdraw finds and leaves. From that
// alone another host can tell what limit the count will have here at any later time.
func (m *Machine) limitOutcome(c *Command, p uint32, k Counter, out *Outcome) {
	g := m.limitFoundBy(c, p, k)
	out.Count, out.Was = c.Count.NameOn(m.programs[p].market).String(), g.limit
	out.Planned = c.Op == OpPlanLimit && m.ahead(c.From, c)
	out.Withdrawn, out.Waiting = m.withdrawnBy(c, p), m.waitingAfter(c, p, k)
	if g.until != 0 {
		out.WasUntil = g.until - m.h.skew
	}
	if g.until != 0 || c.Op == OpWithdraw {
		out.Permanent = g.permanent()
	}
}

// limitFoundBy returns the limit of program p's counter k at the time of c. A preview does not move
// the clock, so a plan may be due, or a temporary limit over, that the state does not show yet.
func (m *Machine) limitFoundBy(c *Command, p uint32, k Counter) limitState {
	g := m.limits[m.counter(p, k)]
	if g.until != 0 && g.until <= c.Time {
		g = limitState{limit: g.base}
	}
	for pl := range m.plansOf(p) {
		if pl.counter == k && !m.ahead(pl.from, c) {
			g = limitState{limit: cmp.Or(pl.limit, m.defaultOf(p, k))}
		}
	}
	return g
}
