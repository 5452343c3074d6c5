package rule

import (
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/counters"
)

// rebuild checks a state that another process or a dump left, and derives the
// machine's own fields from it.
func (m *Machine) rebuild() (err error) {
	if int(m.h.units) >= len(m.units) || int(m.h.programs) >= len(m.programs) {
		return errors.New("it has more units than its capacity")
	}
	if m.h.counters != NumCounters {
		return fmt.Errorf("its programs have %d counters, and not %d", m.h.counters, NumCounters)
	}
	if m.more.days > MaxCalendarDays || m.more.done > m.more.plans || int(m.more.plans) > len(m.plans) {
		return errors.New("its calendar or its plans are longer than they can be")
	}
	policy := m.Policy()
	m.zone, err = policy.check(m.zones)
	if err != nil {
		return err
	}
	if !m.h.inOrder() {
		return errors.New("its clock is outside its day")
	}
	names, err := m.checkPrograms()
	if err != nil {
		return err
	}
	if err := m.checkPlans(); err != nil {
		return err
	}
	if err := m.openSums(); err != nil {
		return err
	}
	m.index()
	if len(m.names) != names {
		return errors.New("it has one name twice")
	}
	m.setUsualUntil()
	return nil
}

// inOrder reports whether the calendar can go on from h.
func (h *header) inOrder() bool {
	if h.skew < -maxSkew || h.skew > maxSkew || h.clock < unstarted || h.clock > MaxTime {
		return false
	}
	if h.clock == h.dayEnd {
		return h.clock == unstarted && h.origin == 0
	}
	return h.clock-counters.MaxTime <= h.origin && h.origin <= h.clock && h.clock < h.dayEnd && h.dayEnd <= h.origin+counters.MaxTime
}

// checkPrograms returns the number of units and groups.
func (m *Machine) checkPrograms() (names int, err error) {
	linked := uint32(0)
	for p := uint32(1); p <= m.h.programs; p++ {
		pr, before := &m.programs[p], linked
		for i, u := range m.unitsOf(p) {
			linked++
			if i > m.h.units || u.program != p || u.market >= NumMarkets || max(u.real.state, u.shadow.state) > Deleted {
				return 0, fmt.Errorf("unit %d does not agree with program %d", i, p)
			}
		}
		if (pr.first == 0) != (linked == before) || pr.group && pr.first == 0 || pr.market >= NumMarkets {
			return 0, fmt.Errorf("program %d has lost its units", p)
		}
		if pr.group {
			names++
		}
		for k := range Counter(NumCounters) {
			g := &m.limits[m.counter(p, k)]
			if count, _ := k.CountOn(pr.market); !g.limit.valid(count) || !g.base.valid(count) {
				return 0, fmt.Errorf("program %d has an invalid limit", p)
			}
		}
	}
	if linked != m.h.units {
		return 0, errors.New("a unit is in no program")
	}
	return names + int(linked), nil
}

func (l Limit) valid(c Count) bool { return l == Limit{} || l.Check(c) == nil }
