package rule

// This file says what the rule means for the engines: who may trade, and how
// much more before a breach is possible.

// Endless is the headroom of a count that can block nobody.
const Endless = 1 << 62

// A programState sums up a program's units.
type programState struct {
	floor  states // what every unit outside shadow mode has reached
	shadow bool   // every unit is in shadow mode
	market Market
}

// refresh derives program p's routes and state, after a change to its units or limits.
func (m *Machine) refresh(p uint32) {
	state := programState{floor: states{Deleted, true}, shadow: true, market: m.programs[p].market}
	for i, u := range m.unitsOf(p) {
		m.routes[i] = m.routeOf(u)
		if !m.inShadow(u) {
			state.floor, state.shadow = states{min(state.floor.state, u.real.state), state.floor.quotes && u.real.quotes}, false
		}
	}
	m.programStates[p] = state
	for _, i := range m.countersOf(p) {
		m.sums.Allow(i, 0) // the reach was measured by a headroom that may be gone
	}
	m.MarkChanged(p)
}

// Engines follow each counter by two numbers, which wrap, and so are compared by their signed
// difference. Neither is stored with the rule's state: a new machine is given the reach that the last one
// published, and takes it for the total. That moves total and ceiling alike, under a new epoch.

// Ceiling returns the total that a counter can reach with no breach, whatever
// the times of the events: time only lowers a count.
func (m *Machine) Ceiling(at Place) uint64 {
	i := m.counter(at.Program, at.Counter)
	return m.sums.Total(i) + m.headroom(i, at.Program)
}

// Reach returns a number that is at least the total of all that events have brought to a counter.
func (m *Machine) Reach(at Place) uint64 { return m.sums.Reach(m.counter(at.Program, at.Counter)) }

// Total returns that total itself. Only a machine's own view has it.
func (v *View) Total(at Place) uint64 { return v.sums.Total(v.counter(at.Program, at.Counter)) }

// SetTotal gives a counter of a new machine its total.
func (m *Machine) SetTotal(at Place, total uint64) {
	m.sums.Skip(m.counter(at.Program, at.Counter), total)
}

// renewReach tells the engines of counter i, whose total has passed its reach. Telling them of every
// event would cost more than counting it. So unless the machine is prompt, the reach is set ahead by a sixteenth of
// the headroom. An engine that works its sums out from it has that much less room, until the next Sweep.
func (m *Machine) renewReach(i uint32) {
	p, k := m.placeOf(i)
	if !m.Prompt {
		m.sums.Allow(i, m.headroom(i, p)/16)
	}
	m.markCounter(Place{p, k})
}

// Sweep lists the next n counters, at most MaxBatch, as changed, and takes each one's reach back
// to its total. That gives a member that has gone quiet all its headroom. It changes no verdict.
func (m *Machine) Sweep(n int) {
	for range min(n, int(m.h.programs)*NumCounters) {
		at := &m.swept
		at.Counter = (at.Counter + 1) % NumCounters
		if at.Counter == 0 || at.Program == 0 {
			at.Program = at.Program%m.h.programs + 1
		}
		m.sums.Allow(m.counter(at.Program, at.Counter), 0)
		m.markCounter(*at)
	}
}

func (m *Machine) headroom(i, p uint32) uint64 {
	g, sum, floor := &m.limits[i], m.sums.Sum(i, m.now()), m.programStates[p].floor
	room := g.limit.headroom(sum, floor)
	if g.until != 0 {
		// The event that ends a temporary limit is judged by the permanent one.
		room = min(room, g.base.headroom(sum, floor))
	}
	return room
}

func (l *Limit) headroom(sum uint64, floor states) uint64 {
	if floor.reached(l.Action) { // true of notify, and of no limit at all
		return Endless
	}
	return l.Limit - min(sum, l.Limit)
}

// A UnitState is what an engine must know of one unit.
type UnitState struct {
	Program       uint32
	State         State
	QuotesRemoved bool
	Killed        bool // State is an operator's doing
	QuotesKilled  bool
	Mercury       bool
	Shadow        bool
	Deletes       [NumDeleteKinds]uint64
}

// UnitState returns what an engine must know of unit i.
func (v *View) UnitState(i uint32) UnitState {
	u := &v.units[i]
	return UnitState{
		Program: u.program, State: u.real.state, QuotesRemoved: u.real.quotes,
		Killed:       u.real.state != Open && u.cause.count == Manual,
		QuotesKilled: u.real.quotes && u.quotesCause.count == Manual,
		Mercury:      u.market == Mercury, Shadow: v.inShadow(u), Deletes: u.deletes,
	}
}

// Open reports whether unit i may enter orders.
func (v *View) Open(i uint32) bool { return v.units[i].real.state == Open }

// FirstUnit returns the first unit of program p, or 0 if p is unused.
func (v *View) FirstUnit(p uint32) uint32 { return v.programs[p].first }

// NextUnit returns the unit after i in its program, or 0.
func (v *View) NextUnit(i uint32) uint32 { return v.units[i].next }

// Deletes returns the number of the latest delete request.
func (v *View) Deletes() uint64 { return v.h.deletes }
