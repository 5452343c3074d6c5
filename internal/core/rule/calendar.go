package rule

import (
	"time"

	"github.com/mwrp/mwrp/counters"
)

// Clock returns the time of the latest event or command, on the rule's clock.
func (v *View) Clock() int64 { return v.h.clock }

// Skew is how far the rule's clock is ahead of Unix time. It is not zero once
// the host's wall clock has been stepped, because the rule's clock never jumps.
func (v *View) Skew() int64 { return v.h.skew }

// Boundary returns the next time at which the day, a pause or a temporary limit ends, or a planned limit takes effect.
func (v *View) Boundary() int64 { return min(v.h.dayEnd, v.h.deadline, v.nextPlan()) }

// CountFrom returns when today's orders begin to count, and whether that is still ahead.
func (v *View) CountFrom() (t int64, ahead bool) {
	return v.h.countFrom, v.started() && v.h.clock < v.h.countFrom
}

// Wall returns the clock in Unix nanoseconds, or 0 if it has not started.
func (v *View) Wall() int64 {
	if !v.started() {
		return 0
	}
	return v.h.clock - v.h.skew
}

// advance moves the clock to t, if that is later.
func (m *Machine) advance(t int64) {
	if t < m.usualUntil {
		m.h.clock = max(m.h.clock, t)
		return
	}
	t = min(t, MaxTime)
	for m.Boundary() <= t {
		// Of things that are due together, the day begins first, and a plan has the last word.
		next := min(m.h.deadline, m.nextPlan())
		m.h.clock = max(m.h.clock, min(t, next))
		switch {
		case m.h.dayEnd <= next:
			m.startDay()
		case m.h.deadline == next:
			m.meetDeadlines()
		default:
			m.carryOutPlan()
		}
	}
	m.h.clock = max(m.h.clock, t)
	m.setUsualUntil()
}

// setUsualUntil keeps events off the usual path until orders count.
func (m *Machine) setUsualUntil() {
	m.usualUntil = m.Boundary()
	if m.h.clock < m.h.countFrom {
		m.usualUntil = m.h.clock
	}
}

// startDay returns every count to zero, and ends every shadow block.
func (m *Machine) startDay() {
	save(m, m.h)
	if m.h.dayEnd != unstarted { // else nothing has been counted yet
		m.sums.ClearAll()
	}
	m.h.origin = m.dayAt(m.today(), 0)
	m.setDay()
	for p := uint32(1); p <= m.h.programs; p++ {
		changed := false
		for _, i := range m.countersOf(p) {
			if g := &m.limits[i]; g.peak != 0 {
				m.forgetCount(i)
				changed = true
			}
		}
		for _, u := range m.unitsOf(p) {
			if u.shadow != (states{}) {
				save(m, &u.shadow)
				u.shadow, changed = states{}, true
			}
		}
		if changed {
			m.refresh(p)
		}
	}
}

// setDay places today's end, and the start of counting, by the calendar.
func (m *Machine) setDay() {
	today := m.today()
	m.h.countFrom = m.dayAt(today, m.countAfterOn(today))
	m.h.dayEnd = min(m.dayAt(today+1, 0), m.h.origin+counters.MaxTime)
}

// countAfterOn returns the time of day at which orders begin to count, so many days from today.
func (m *Machine) countAfterOn(days int) int64 {
	date := DateOf(time.Unix(0, m.h.clock-m.h.skew).In(m.zone)) + Date(days)
	for _, day := range m.calendar() {
		if day.date == date {
			return day.countAfter
		}
	}
	return m.h.countAfter
}

// today is 0, or 1 where the clocks have gone back across a midnight that they
// had passed: a day that has begun stays begun.
func (m *Machine) today() int {
	if m.dayAt(1, 0) <= m.h.clock {
		return 1
	}
	return 0
}

// dayAt returns the first moment at which the exchange's clocks show at least
// timeOfDay, so many days from today.
func (m *Machine) dayAt(days int, timeOfDay int64) int64 {
	y, mon, d := time.Unix(0, m.h.clock-m.h.skew).In(m.zone).Date()
	want := time.Date(y, mon, d+days, 0, 0, 0, 0, time.UTC).Add(time.Duration(timeOfDay))
	t := time.Date(y, mon, d+days, want.Hour(), want.Minute(), want.Second(), want.Nanosecond(), m.zone)
	start, end := t.ZoneBounds()
	_, offset := t.Zone()
	_, before := start.Add(-1).Zone()
	switch shown := t.Add(time.Duration(offset) * time.Second); {
	case shown.Before(want): // the clocks skip it
		t = end
	case shown.After(want):
		t = start
	case !start.IsZero() && want.Add(-time.Duration(before)*time.Second).Before(start): // they show it twice
		t = want.Add(-time.Duration(before) * time.Second)
	}
	return t.UnixNano() + m.h.skew
}

// recalibrate follows a change of zone, of the start of counting, or of skew.
// The counts return to zero only if the date has moved on.
func (m *Machine) recalibrate(skew int64) {
	save(m, m.h)
	end := m.h.dayEnd - m.h.skew
	m.h.skew = skew
	if !m.started() {
		return
	}
	if m.h.clock-skew >= end {
		m.startDay()
	}
	m.setDay()
	m.setUsualUntil()
}

// meetDeadlines ends the pauses and temporary limits that are due.
func (m *Machine) meetDeadlines() {
	next := int64(never)
	due := func(t int64) bool {
		if t > m.h.clock {
			next = min(next, t)
		}
		return t != 0 && t <= m.h.clock
	}
	for p := uint32(1); p <= m.h.programs; p++ {
		if pr := &m.programs[p]; due(pr.pausedUntil) {
			save(m, &pr.pausedUntil)
			pr.pausedUntil = 0
			m.refresh(p)
		}
		for _, i := range m.countersOf(p) {
			if due(m.limits[i].until) {
				m.revert(i)
			}
		}
	}
	save(m, &m.h.deadline)
	m.h.deadline = next
}

// revert ends counter i's temporary limit.
func (m *Machine) revert(i uint32) {
	g := &m.limits[i]
	p, k := m.placeOf(i)
	count, _ := k.CountOn(m.programs[p].market)
	effect := Effect{Time: m.Wall(), From: g.until - m.h.skew, Position: m.h.position, Limit: g.base, Was: g.limit, Program: p, Count: count}
	m.setLimit(i, g.base)
	g.until, g.base = 0, Limit{}
	m.refresh(p)
	if m.OnRevert != nil {
		m.OnRevert(effect)
	}
}

func (m *Machine) addDeadline(t int64) {
	m.h.deadline = min(m.h.deadline, t)
	m.setUsualUntil()
}

// clearCount returns counter i to zero, and re-arms its warning and its notify.
func (m *Machine) clearCount(i uint32) {
	g := &m.limits[i]
	save(m, g)
	m.sums.Clear(i, m.now())
	delete(m.asFirst, i)
	g.warnedAt, g.notifiedAt = 0, 0
}

// forgetCount is clearCount, and forgets today's peak too.
func (m *Machine) forgetCount(i uint32) {
	m.clearCount(i)
	m.limits[i].peak, m.limits[i].peakAt = 0, 0
	m.watch(i)
}

// setLimit replaces counter i's limit, and keeps its count.
func (m *Machine) setLimit(i uint32, l Limit) {
	g := &m.limits[i]
	save(m, g)
	if l.Action == 0 {
		m.sums.Clear(i, m.now())
	}
	m.asFirst.changePeriod(i, m.now(), &g.limit, &l)
	m.sums.SetPeriod(i, m.now(), l.span())
	g.limit, g.warnedAt, g.notifiedAt = l, 0, 0
	m.watch(i)
}
