package model

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

var orderCount = map[rule.Book]rule.Count{
	rule.Simple:  rule.OrdersSimple,
	rule.Complex: rule.OrdersComplex,
	rule.Stock:   rule.OrdersStock,
}

// Order enters one order, and reports whether it is accepted.
func (m *Model) Order(t int64, unit string, book rule.Book) bool {
	m.Tick(t)
	if m.State(unit) != rule.Open {
		return false
	}
	m.Admit(t, unit, book)
	return true
}

// Cross enters both sides of a cross, and reports whether it is accepted.
func (m *Model) Cross(t int64, agency, contra string, book rule.Book) bool {
	m.Tick(t)
	if m.State(agency) != rule.Open || m.State(contra) != rule.Open {
		return false
	}
	m.Admit(t, agency, book)
	m.Admit(t, contra, book)
	return true
}

// Admit counts an order that was accepted, whatever the unit's state is now.
func (m *Model) Admit(t int64, unit string, book rule.Book) {
	m.Tick(t)
	h, minute, s := m.now.Clock()
	shown := time.Duration(h*3600+minute*60+s)*time.Second + time.Duration(m.now.Nanosecond())
	from := m.policy.CountOrdersFrom
	for _, day := range m.policy.Calendar {
		if day.Date.String() == m.now.Format(time.DateOnly) {
			from = day.CountOrdersFrom
		}
	}
	if shown >= from {
		m.add(m.unit(unit), orderCount[book], 1)
	}
}

// Fill counts one side of an execution. Call it again for a second side.
func (m *Model) Fill(t int64, unit string, book rule.Book, contracts, value uint64) {
	m.Tick(t)
	switch book {
	case rule.Simple:
		m.add(m.unit(unit), rule.ContractsSimple, contracts)
	case rule.Complex:
		m.add(m.unit(unit), rule.ContractsComplex, contracts)
	default:
		return
	}
	m.add(m.unit(unit), rule.Trades, 1)
	if value != 0 {
		m.add(m.unit(unit), rule.Notional, value)
	}
}

// Curtailment counts one removal of a market maker's quotes in one class.
func (m *Model) Curtailment(t int64, unit string) {
	m.Tick(t)
	m.add(m.unit(unit), rule.Curtailments, 1)
}

// target returns the units that a name stands for, how it is spelled, and
// whether they are a whole program.
func (m *Model) target(name string) (units []*unit, spelled string, whole bool) {
	p := m.program(name)
	if key(p.name) == key(name) {
		return p.units, p.name, true
	}
	u := m.unit(name)
	return []*unit{u}, u.name, false
}

// Enable opens a unit or a group.
func (m *Model) Enable(t int64, target string) {
	m.Tick(t)
	units, _, whole := m.target(target)
	opened := false
	for _, u := range units {
		opened = opened || u.state != rule.Open || u.quotesRemoved
		u.state, u.quotesRemoved = rule.Open, false
	}
	if opened && whole {
		m.program(target).clear()
	}
}

// Kill is the Kill Switch, on a unit or a group.
func (m *Model) Kill(t int64, target string, action rule.Action) {
	m.Tick(t)
	units, spelled, _ := m.target(target)
	m.trigger(units, Record{Time: m.now.UnixNano(), Target: spelled, Count: rule.Manual, Action: action})
}

// SetLimit replaces one limit of a group or a lone unit.
func (m *Model) SetLimit(t int64, target string, c rule.Count, l rule.Limit) {
	m.Tick(t)
	m.setLimit(target, c, l)
}

// Plan plans a limit, in the place of any other for the same count and time.
func (m *Model) Plan(t int64, row rule.LimitRow) {
	m.Withdraw(t, row)
	m.plan(row)
}

func (m *Model) plan(row rule.LimitRow) {
	m.plans = append(m.plans, row)
	slices.SortStableFunc(m.plans, func(a, b rule.LimitRow) int { return cmp.Compare(a.From, b.From) })
}

// Withdraw takes back the plan for a row's count and time, or all the count's plans if it has no time.
func (m *Model) Withdraw(t int64, row rule.LimitRow) {
	m.Tick(t)
	p := m.program(row.Target)
	if p.lacks(row.Count) {
		return
	}
	m.plans = slices.DeleteFunc(m.plans, func(other rule.LimitRow) bool {
		return m.program(other.Target) == p && !p.lacks(other.Count) && p.named(other.Count) == p.named(row.Count) && (row.From == 0 || other.From == row.From)
	})
}

func (p *program) lacks(c rule.Count) bool {
	return p.mercury && (c == rule.OrdersComplex || c == rule.OrdersStock || c == rule.ContractsComplex)
}

func (m *Model) setLimit(target string, c rule.Count, l rule.Limit) {
	p := m.program(target)
	if p.lacks(c) {
		return
	}
	if l == (rule.Limit{}) {
		delete(p.counts, c)
		return
	}
	next := &count{limit: l}
	if old := p.counts[p.named(c)]; old != nil && (old.limit.Period != rule.Day || l.Period == rule.Day) {
		old.forget(m.now)
		next.added = old.added
	}
	p.counts[p.named(c)] = next
}
