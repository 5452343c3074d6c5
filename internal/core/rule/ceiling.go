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
	// further says that a further count has a limit, now or later. Fills then add to all their totals.
	further  bool
	tightens bool // a plan can lower one of its ceilings
}

// refresh derives program p's routes and state, after a change to its units or limits.
func (m *Machine) refresh(p uint32) {
	state := programState{floor: states{Deleted, true}, shadow: true, market: m.programs[p].market}
	for k := Counter(NumEventKinds); k < NumSums; k++ {
		state.further = state.further || m.everLimited(p, k)
	}
	for _, u := range m.unitsOf(p) {
		if !m.inShadow(u) {
			state.floor, state.shadow = states{min(state.floor.state, u.real.state), state.floor.quotes && u.real.quotes}, false
		}
	}
	state.tightens = m.firstTightening(p, state.floor) != 0
	m.programStates[p] = state
	for i, u := range m.unitsOf(p) {
		m.routes[i] = m.routeOf(u)
	}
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

// PlannedCeiling is Ceiling for events that may come after any of the program's planned limits has taken effect.
// A plan keeps the count or clears it, so the headroom that it leaves is at least what it would leave now.
func (m *Machine) PlannedCeiling(at Place) uint64 {
	i := m.counter(at.Program, at.Counter)
	room, sum := m.headroom(i, at.Program), m.sums.Sum(i, m.now())
	for pl := range m.plansOf(at.Program) {
		if pl.counter == at.Counter {
			room = min(room, pl.limit.headroom(sum, m.programStates[at.Program].floor))
		}
	}
	return m.sums.Total(i) + room
}

// Tightens returns when the first plan that can lower one of program p's ceilings takes effect, in Unix nanoseconds, or 0.
func (m *Machine) Tightens(p uint32) int64 {
	if state := &m.programStates[p]; state.tightens {
		return m.firstTightening(p, state.floor)
	}
	return 0
}

func (m *Machine) firstTightening(p uint32, floor states) int64 {
	for pl := range m.plansOf(p) {
		if pl.limit.headroom(0, floor) < m.limits[m.counter(p, pl.counter)].limit.headroom(0, floor) {
			return pl.from
		}
	}
	return 0
}

// Sums returns how many of program p's counters the engines must follow.
func (m *Machine) Sums(p uint32) Counter {
	if m.programStates[p].further {
		return NumSums
	}
	return NumEventKinds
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
	for range min(n, int(m.h.programs)*NumSums) {
		at := &m.swept
		at.Counter++
		if at.Program == 0 || at.Counter >= m.Sums(at.Program) {
			*at = Place{Program: at.Program%m.h.programs + 1}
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
	Killed        bool // State is the Kill Switch's doing
	QuotesKilled  bool
	Mercury       bool
	Shadow        bool
	Refused       bool // see UnitInfo
	Deletes       [NumDeleteKinds]uint64
}

// UnitState returns what an engine must know of unit i.
func (v *View) UnitState(i uint32) UnitState {
	u := &v.units[i]
	return UnitState{
		Program: u.program, State: u.real.state, QuotesRemoved: u.real.quotes,
		Killed:       u.real.state != Open && u.cause.count == Manual,
		QuotesKilled: u.real.quotes && u.quotesCause.count == Manual,
		Mercury:      u.market == Mercury, Shadow: v.inShadow(u), Refused: v.refused(u), Deletes: u.deletes,
	}
}

// Causes returns the triggers that keep unit i's orders, and its quotes, shut. Where they are open, the ID is 0.
func (v *View) Causes(i uint32) (causes [2]Trigger) {
	u := &v.units[i]
	if u.real.state != Open {
		causes[0] = u.cause.trigger()
	}
	if u.real.quotes {
		causes[1] = u.quotesCause.trigger()
	}
	return causes
}

func (c *storedCause) trigger() Trigger {
	return Trigger{ID: c.id, Time: c.time, Count: c.count, Value: c.value, Limit: Limit{Limit: c.limit, Period: c.period, Action: c.action}}
}

// Open reports whether unit i may enter orders.
func (v *View) Open(i uint32) bool { return v.units[i].real.state == Open && !v.refused(&v.units[i]) }

// stray reports whether nobody has named u but an engine.
func (v *View) stray(u *unit) bool {
	p := min(u.program, v.Programs())
	if p == 0 || u.listed || v.programs[p].planned {
		return false
	}
	for _, i := range v.countersOf(p) {
		if v.limits[i].source != FromDefault {
			return false
		}
	}
	return true
}

// refused reports whether u may not trade for being stray. In shadow mode only a kill rejects an order.
func (v *View) refused(u *unit) bool {
	return v.more.unlisted == UnlistedRefuse && !v.inShadow(u) && v.stray(u)
}

// FirstUnit returns the first unit of program p, or 0 if p is unused.
func (v *View) FirstUnit(p uint32) uint32 { return v.programs[p].first }

// NextUnit returns the unit after i in its program, or 0.
func (v *View) NextUnit(i uint32) uint32 { return v.units[i].next }

// Deletes returns the number of the latest delete request.
func (v *View) Deletes() uint64 { return v.h.deletes }
