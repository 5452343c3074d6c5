// Package model is Rule 714(d) written as plainly as possible, with lists and
// maps, for tests to compare the product with. It shares only its vocabulary
// with package rule, and none of the logic.
//
// Times are Unix nanoseconds. One that is earlier than the latest so far counts
// at the latest. Input must be valid: the model checks none of it. It knows
// nothing of shadow mode, pauses, temporary limits or regrouping.
package model

import (
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// A Record is a trigger or a warning.
type Record struct {
	Warning bool
	Time    int64
	Target  string // the program, or what a kill named
	Count   rule.Count
	Value   uint64
	Limit   uint64
	Action  rule.Action // 0 in a warning
}

// A Model is an exchange's units, programs and counts.
type Model struct {
	// Records lists the triggers and warnings so far. The caller may empty it.
	Records []Record

	policy   rule.Policy
	zone     *time.Location
	now      time.Time
	stamp    int64 // of the latest call, which may be before now
	units    map[string]*unit
	programs map[string]*program // groups and lone units
	plans    []rule.LimitRow     // in order of time
}

type unit struct {
	name          string
	program       *program
	state         rule.State
	quotesRemoved bool
}

type program struct {
	name    string
	mercury bool
	units   []*unit
	counts  map[rule.Count]*count // only those that have a limit
	since   map[rule.Count]int64  // when a plan gave a count its first limit
}

// New returns a model with the given settings. A name that they do not list is
// a unit that stands alone on ISE.
func New(s rule.Settings) (*Model, error) {
	loc, err := zone.Load(s.Policy.TimeZone)
	if err != nil {
		return nil, err
	}
	m := &Model{policy: s.Policy, zone: loc, units: map[string]*unit{}, programs: map[string]*program{}}
	for _, row := range s.Units {
		m.addUnit(row)
	}
	for _, row := range s.Limits {
		if row.From != 0 {
			m.plan(row)
		} else {
			m.setLimit(row.Target, row.Count, row.Limit)
		}
	}
	return m, nil
}

func key(name string) string { return strings.ToUpper(strings.TrimSpace(name)) }

func (m *Model) addUnit(row rule.UnitRow) {
	name := row.Group
	if name == "" {
		name = row.Unit
	}
	p := m.programs[key(name)]
	if p == nil {
		p = &program{name: name, mercury: row.Market == rule.Mercury, counts: map[rule.Count]*count{}, since: map[rule.Count]int64{}}
		counts := []rule.Count{rule.OrdersSimple, rule.OrdersComplex, rule.OrdersStock, rule.ContractsSimple, rule.ContractsComplex}
		if p.mercury {
			counts = []rule.Count{rule.OrdersTotal, rule.ContractsTotal}
		}
		for _, c := range counts {
			p.counts[c] = &count{limit: m.policy.Defaults[c]}
		}
		m.programs[key(name)] = p
	}
	u := &unit{name: row.Unit, program: p}
	p.units = append(p.units, u)
	m.units[key(row.Unit)] = u
}

func (m *Model) unit(name string) *unit {
	if m.units[key(name)] == nil {
		m.addUnit(rule.UnitRow{Unit: name})
	}
	return m.units[key(name)]
}

// program returns the named group, or the named unit's program.
func (m *Model) program(name string) *program {
	if p := m.programs[key(name)]; p != nil {
		return p
	}
	return m.unit(name).program
}

// named returns p's name for c: Mercury adds the books together.
func (p *program) named(c rule.Count) rule.Count {
	switch {
	case p.mercury && (c == rule.OrdersSimple || c == rule.OrdersComplex || c == rule.OrdersStock):
		return rule.OrdersTotal
	case p.mercury && (c == rule.ContractsSimple || c == rule.ContractsComplex):
		return rule.ContractsTotal
	}
	return c
}

// State returns a unit's order state.
func (m *Model) State(unit string) rule.State { return m.unit(unit).state }

// QuotesRemoved reports whether a unit's quotes are removed and rejected.
func (m *Model) QuotesRemoved(unit string) bool { return m.unit(unit).quotesRemoved }

// Value returns a count of the named group, or of the named unit's program, as
// of the latest time. On Mercury each book's count stands for its total.
func (m *Model) Value(target string, c rule.Count) uint64 {
	p := m.program(target)
	if n := p.counts[p.named(c)]; n != nil {
		return n.sum(m.now)
	}
	return 0
}

// Tick moves the clock, and stops on the way for each planned limit.
func (m *Model) Tick(t int64) {
	for len(m.plans) > 0 && m.plans[0].From <= t {
		row := m.plans[0]
		m.plans = m.plans[1:]
		m.moveClock(row.From)
		p := m.program(row.Target)
		if p.counts[p.named(row.Count)] == nil {
			p.since[row.Count] = row.From
		}
		m.setLimit(row.Target, row.Count, row.Limit)
	}
	m.stamp = t
	m.moveClock(t)
}

func (m *Model) moveClock(t int64) {
	now := time.Unix(0, t).In(m.zone)
	if now.Before(m.now) {
		return
	}
	if now.Year() != m.now.Year() || now.YearDay() != m.now.YearDay() {
		for _, p := range m.programs {
			p.clear()
		}
	}
	m.now = now
}

func (p *program) clear() {
	for _, n := range p.counts {
		*n = count{limit: n.limit}
	}
}
