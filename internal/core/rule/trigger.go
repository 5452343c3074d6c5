package rule

// A Trigger is a trigger or a warning.
type Trigger struct {
	ID       uint64 // triggers are numbered from 1; a warning has 0
	Time     int64  // Unix nanoseconds
	Position uint64 // the number of events applied, the one that crossed included
	Seq      uint64 // of the event or command
	Value    uint64
	Slack    uint64 // how far Value may be low, after the pool ran out
	Limit    Limit
	Program  uint32
	Unit     uint32 // whose event crossed, or the one unit that a kill named; else 0
	Seat     uint16
	Count    Count // as the program's market names it
	Shadow   bool  // only shadow states rose
}

// judge records the warning and the trigger, if any, of counter i, which e has brought to a value.
func (m *Machine) judge(e *Event, side, i uint32, value uint64) {
	g := &m.limits[i]
	p, k := m.placeOf(i)
	count, _ := k.CountOn(m.programStates[p].market)
	r := Trigger{
		Time: m.h.clock - m.h.skew, Position: m.h.position, Seq: e.Seq, Value: value, Slack: m.sums.Slack(i, m.now()), Limit: g.limit,
		Program: p, Unit: side, Seat: e.Seat, Count: count, Shadow: m.programStates[p].shadow,
	}
	if g.limit.Warn != 0 && m.due(g, &g.warnedAt) {
		m.pending = append(m.pending, r)
	}
	switch {
	case r.Value <= g.limit.Limit:
	case g.limit.Action != Notify:
		m.trigger(&r, 0)
	case m.due(g, &g.notifiedAt):
		m.assignID(&r)
		m.pending = append(m.pending, r)
	}
}

// due reports whether *last is outside g's current period, and if so sets it to now.
func (m *Machine) due(g *limitState, last *int64) bool {
	now := m.h.clock - m.h.origin + 1 // never 0, which means armed
	if *last != 0 && (g.limit.Period == Day || *last > now-g.limit.span()) {
		return false
	}
	save(m, last)
	*last = now
	return true
}

// assignID gives r the next ID, unless it has one.
func (m *Machine) assignID(r *Trigger) {
	save(m, &m.h.triggers)
	if r.ID == 0 {
		r.ID = m.h.triggers + 1
	}
	m.h.triggers = max(m.h.triggers, r.ID)
}

// trigger applies r's action to its program, or to only one unit of it, and
// records r if that raises a state.
func (m *Machine) trigger(r *Trigger, only uint32) {
	raised := false
	r.Shadow = true
	for i, u := range m.unitsOf(r.Program) {
		if (only != 0 && i != only) || !m.rises(u, r) {
			continue
		}
		if !raised {
			m.assignID(r)
			raised = true
		}
		m.raise(u, r)
	}
	if raised {
		pr := &m.programs[r.Program]
		save(m, &pr.trigger)
		pr.trigger = r.ID
		m.pending = append(m.pending, *r)
		m.refresh(r.Program)
	}
}

func (s states) reached(a Action) bool {
	return a == RemoveQuotes && s.quotes || a != RemoveQuotes && s.state >= a.State()
}

// onlyShadows reports whether r raises u's shadow state rather than its real one.
func (m *Machine) onlyShadows(u *unit, r *Trigger) bool { return r.Count != Manual && m.inShadow(u) }

func (m *Machine) rises(u *unit, r *Trigger) bool {
	return !u.real.reached(r.Limit.Action) && (!m.onlyShadows(u, r) || !u.shadow.reached(r.Limit.Action))
}

// raise takes u to the state of r's action, and asks for the deletes that go with it.
func (m *Machine) raise(u *unit, r *Trigger) {
	m.saveStates(u)
	action, shadow := r.Limit.Action, m.onlyShadows(u, r)
	why := storedCause{id: r.ID, time: r.Time, value: r.Value, limit: r.Limit.Limit, period: r.Limit.Period, count: r.Count, action: action}
	s := &u.real
	if shadow {
		s = &u.shadow
	} else {
		r.Shadow = false
		m.requestDelete(u, action)
	}
	if action == RemoveQuotes {
		s.quotes, u.quotesCause = true, why
		return
	}
	s.state = action.State()
	if !shadow || u.real.state == Open {
		u.cause = why
	}
}

func (m *Machine) requestDelete(u *unit, a Action) {
	kind := DeleteAll
	switch a {
	case DeleteAndBlock:
	case DeleteDayAndBlock:
		kind = DeleteDay
	case RemoveQuotes:
		kind = DeleteQuotes
	default:
		return
	}
	m.h.deletes++ // saved with the trigger's number, which shares its chunk
	u.deletes[kind] = m.h.deletes
}
