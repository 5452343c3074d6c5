package rule

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// This file keeps the planned limits. They are one table in order of time, so the next is always at hand,
// and taking effect only moves a mark past it. The mark commits with the round, so each plan applies once.

// A plan is a set-limit that waits for its time.
type plan struct {
	from    int64 // Unix nanoseconds, so that it follows a step of the wall clock
	setAt   int64 // when an operator planned it; 0 for a row of a table
	limit   Limit
	program uint32
	counter Counter
	_       [3]byte
}

// An Effect is a planned limit at the moment that it takes effect, or a permanent one as it returns after a temporary one.
type Effect struct {
	Time       int64  // Unix nanoseconds
	From       int64  // the time that was set for it; earlier than Time only if the wall clock stepped past it
	Position   uint64 // the number of events applied before it
	Limit, Was Limit
	Program    uint32
	Count      Count // as the program's market names it
}

// The table has room for so many plans for each unit of the capacity, and some more for a small exchange.
const plansPerUnit, extraPlans = 8, 256

// MaxPlans is the most plans that one program can have waiting. The hot thread walks them for each of its ceilings.
const MaxPlans = 100

var errManyPlans = fmt.Errorf("a program can have at most %d planned limits waiting", MaxPlans)

func (c Capacity) plans() int { return c.Units*plansPerUnit + extraPlans }

func unitsForPlans(n int) int { return (max(n-extraPlans, 0) + plansPerUnit - 1) / plansPerUnit }

// UnitsNeeded returns the least capacity, in units, that can hold this state.
func (v *View) UnitsNeeded() int {
	return max(int(v.Units()), int(v.Programs()), unitsForPlans(int(v.more.plans)))
}

var errPlanTime = errors.New("its time is out of range: expected the years 1970 to 2115")

// waiting returns the plans that have yet to take effect.
func (v *View) waiting() []plan {
	end := min(int(v.more.plans), len(v.plans))
	return v.plans[min(int(v.more.done), end):end]
}

// nextPlan returns when the next plan takes effect, on the rule's clock.
func (v *View) nextPlan() int64 {
	if waiting := v.waiting(); len(waiting) > 0 {
		return waiting[0].from + v.h.skew
	}
	return never
}

// Plans returns the planned limits that have yet to take effect, in order of time.
func (v *View) Plans() (rows []LimitRow) {
	for _, pl := range v.waiting() {
		rows = append(rows, v.rowOf(&pl))
	}
	return rows
}

func (v *View) rowOf(pl *plan) LimitRow {
	pr := &v.programs[min(pl.program, v.Programs())]
	count, _ := (pl.counter % NumCounters).CountOn(pr.market)
	return LimitRow{Target: pr.name.String(), Count: count, Limit: pl.limit, From: pl.from, SetAt: pl.setAt}
}

// plansOf yields program p's waiting plans, in order of time.
func (m *Machine) plansOf(p uint32) func(func(*plan) bool) {
	return func(yield func(*plan) bool) {
		for n := m.firstPlan[p]; n != 0 && yield(&m.plans[n-1]); n = m.planAfter[n-1] {
		}
	}
}

func (m *Machine) linkPlans() {
	clear(m.firstPlan)
	for n := m.more.plans; n > m.more.done; n-- {
		p := m.plans[n-1].program
		m.planAfter[n-1], m.firstPlan[p] = m.firstPlan[p], n
	}
}

// everLimited reports whether program p's counter k has a limit, or will have one.
func (m *Machine) everLimited(p uint32, k Counter) bool {
	for pl := range m.plansOf(p) {
		if pl.counter == k && pl.limit.Action != 0 {
			return true
		}
	}
	g := &m.limits[m.counter(p, k)]
	return g.limit.Action != 0 || g.base.Action != 0
}

// carryOutPlan gives the next plan its effect. The clock has reached it.
func (m *Machine) carryOutPlan() {
	pl := &m.plans[m.more.done]
	p, i := pl.program, m.counter(pl.program, pl.counter)
	count, _ := pl.counter.CountOn(m.programs[p].market)
	effect := Effect{Time: m.Wall(), From: pl.from, Position: m.h.position, Was: m.limits[i].limit, Program: p, Count: count}
	save(m, &m.more.done)
	m.firstPlan[p] = m.planAfter[m.more.done]
	m.more.done++
	m.setPermanent(i, pl.limit, setAtOnceDue(pl.setAt, pl.from))
	if effect.Was.Action == 0 {
		m.limits[i].since = pl.from + m.h.skew
	}
	m.notePlanned(p)
	if m.OnPlan != nil {
		effect.Limit = m.limits[i].limit
		m.OnPlan(effect)
	}
}

// setAtOnceDue returns the SetAt of a row whose time has come. An operator's plan is a set-limit of that time.
func setAtOnceDue(setAt, from int64) int64 {
	if setAt == 0 {
		return 0
	}
	return max(setAt, from)
}

// notePlanned follows a change to program p's plans.
func (m *Machine) notePlanned(p uint32) {
	pr := &m.programs[p]
	save(m, &pr.planned)
	pr.planned = false
	for pl := range m.plansOf(p) {
		pr.planned = pr.planned || pl.setAt == 0
	}
	m.refresh(p)
}

// setPlans replaces all plans by those of new settings, whose programs have their names. All is saved, and index must follow.
func (m *Machine) setPlans(rows []LimitRow) {
	numbers := map[string]uint32{}
	for p := uint32(1); p <= m.h.programs; p++ {
		pr := &m.programs[p]
		pr.planned = false
		if pr.first != 0 && len(rows) > 0 {
			numbers[Fold(pr.name.String())] = p
		}
	}
	for n, row := range rows {
		p := numbers[Fold(row.Target)]
		m.plans[n] = plan{from: row.From, setAt: row.SetAt, limit: row.Limit, program: p, counter: counts[row.Count].counter}
		m.programs[p].planned = m.programs[p].planned || row.SetAt == 0
	}
	m.more.plans, m.more.done = uint32(len(rows)), 0
}

// presentFor returns the time at which c is carried out, in Unix nanoseconds, or 0 if there is none yet.
func (m *Machine) presentFor(c *Command) int64 {
	if c.Time == 0 {
		return m.Wall()
	}
	return max(m.h.clock, min(c.Time, MaxTime)) - m.h.skew
}

// ahead reports whether a plan for this time is still waiting when c is carried out.
func (m *Machine) ahead(from int64, c *Command) bool { return from > m.presentFor(c) }

// withdraws reports whether c, a command for program p, takes pl out of the table.
func (m *Machine) withdraws(c *Command, p uint32, pl *plan) bool {
	named := pl.from == c.From || c.Op == OpWithdraw && c.From == 0
	return c.Op != OpSetLimit && named && pl.program == p && pl.counter == counts[c.Count].counter && m.ahead(pl.from, c)
}

func (m *Machine) withdrawnBy(c *Command, p uint32) (rows []LimitRow) {
	for pl := range m.plansOf(p) {
		if m.withdraws(c, p, pl) {
			rows = append(rows, m.rowOf(pl))
		}
	}
	return rows
}

// waitingAfter returns the plans of program p's counter k that wait once c is carried out, in order of time.
func (m *Machine) waitingAfter(c *Command, p uint32, k Counter) (rows []LimitRow) {
	for pl := range m.plansOf(p) {
		if pl.counter == k && m.ahead(pl.from, c) && !m.withdraws(c, p, pl) {
			rows = append(rows, m.rowOf(pl))
		}
	}
	if c.Op == OpPlanLimit && m.ahead(c.From, c) {
		rows = append(rows, m.rowOf(&plan{from: c.From, setAt: m.operatorsTime(), limit: c.Limit, program: p, counter: k}))
		slices.SortFunc(rows, func(a, b LimitRow) int { return cmp.Compare(a.From, b.From) })
	}
	return rows
}

// checkPlanning checks the times of a set-limit, a plan-limit or a withdraw, for a count that exists.
func (m *Machine) checkPlanning(c *Command, p uint32) error {
	pr := &m.programs[p]
	switch {
	case c.Op == OpSetLimit && c.From == 0:
		return nil
	case c.Op == OpSetLimit, c.Until != 0:
		return errors.New("a limit can be planned or temporary, but not both: plan a second limit for its end")
	case c.From < 0 || c.From > MaxTime || c.From == 0 && c.Op == OpPlanLimit:
		return fmt.Errorf("the plan is refused: %w", errPlanTime)
	}
	withdrawn, waiting := len(m.withdrawnBy(c, p)), 0
	for range m.plansOf(p) {
		waiting++
	}
	switch {
	case c.Op == OpPlanLimit && waiting-withdrawn >= MaxPlans:
		return errManyPlans
	case c.Op == OpPlanLimit:
		return m.checkPlanRoom(len(m.waiting()) - withdrawn + 1)
	case withdrawn == 0 && c.From != 0:
		return fmt.Errorf("%s has no %s limit planned for that time", &pr.name, c.Count.NameOn(pr.market))
	case withdrawn == 0:
		return fmt.Errorf("%s has no %s limit planned", &pr.name, c.Count.NameOn(pr.market))
	}
	return nil
}

func (m *Machine) checkPlanRoom(n int) error {
	if n > len(m.plans) {
		return fmt.Errorf("%d planned limits do not fit in the room for %d, which is %d for each unit: raise units under [capacity] in exchange.toml", n, len(m.plans), plansPerUnit)
	}
	return nil
}

// replan carries out a plan-limit or a withdraw, and drops the plans that have taken effect.
func (m *Machine) replan(c *Command, p uint32) {
	counter, ok := c.Count.CounterOn(m.programs[p].market)
	if !ok {
		return
	}
	if c.Op == OpPlanLimit && !m.ahead(c.From, c) { // it has come late, from another host
		m.operatorLimit(c, p)
		return
	}
	save(m, m.more)
	if m.mustSave() {
		saveSlice(m.log, m.plans[:m.more.plans])
	}
	plans := m.plans[:copy(m.plans, m.waiting())]
	plans = slices.DeleteFunc(plans, func(pl plan) bool { return m.withdraws(c, p, &pl) })
	if c.Op == OpPlanLimit {
		at := len(plans)
		for at > 0 && plans[at-1].from > c.From {
			at--
		}
		plans = slices.Insert(plans, at, plan{from: c.From, setAt: m.operatorsTime(), limit: c.Limit, program: p, counter: counter})
	}
	m.more.plans, m.more.done = uint32(len(plans)), 0
	m.linkPlans()
	m.notePlanned(p)
	m.setUsualUntil()
}

// checkPlans checks the plans of a state that another process or a dump left.
func (m *Machine) checkPlans() error {
	before := int64(1)
	for _, pl := range m.waiting() {
		if pl.from < before || pl.from > MaxTime || pl.program-1 >= m.h.programs || m.programs[pl.program].first == 0 || pl.counter >= NumCounters {
			return errors.New("a planned limit is out of order, or has no program")
		}
		if count, exists := pl.counter.CountOn(m.programs[pl.program].market); !exists || !pl.limit.valid(count) {
			return fmt.Errorf("program %d has an invalid planned limit", pl.program)
		}
		before = pl.from
	}
	return nil
}
