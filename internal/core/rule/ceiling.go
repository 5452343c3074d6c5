package rule

// This file says what the rule means for the engines: who may trade, and how
// much more before a breach is possible.

// Endless is the headroom of a count that can block nobody.
const Endless = 1 << 62

// A programState sums up a program's units.
type programState struct {
	floor  states // what every unit outside shadow mode has reached
	shadow bool   // every unit is in shadow mode
}

// refresh derives program p's routes and state, after a change to its units or limits.
func (m *Machine) refresh(p uint32) {
	pr := &m.programs[p]
	mo := programState{floor: states{Deleted, true}, shadow: true}
	for i, u := range m.unitsOf(p) {
		m.routes[i] = route{p * NumCounts, countersOf(u.market)}
		if u.real.state != Open || u.shadow.state != Open || pr.pausedUntil != 0 {
			m.routes[i].counters = noFastPath
		}
		if !m.inShadow(u) {
			mo = programState{floor: states{min(mo.floor.state, u.real.state), mo.floor.quotes && u.real.quotes}}
		}
	}
	m.programStates[p] = mo
	m.MarkChanged(p)
}

// Ceiling returns the total that counter i can reach with no breach, whatever
// the times of the events: time only lowers a count. Compare totals and
// ceilings by their signed difference, since they wrap.
func (m *Machine) Ceiling(i uint32) uint64 {
	c, g, floor := &m.counters[i], &m.limits[i], m.programStates[i/NumCounts].floor
	room := headroom(&g.limit, c.Sum(), floor)
	if g.until != 0 {
		// The event that ends a temporary limit is judged by the permanent one.
		room = min(room, headroom(&g.base, c.Sum(), floor))
	}
	return c.Total() + room
}

func headroom(l *Limit, sum uint64, floor states) uint64 {
	if floor.reached(l.Action) { // true of notify, and of no limit at all
		return Endless
	}
	return l.Limit - min(sum, l.Limit)
}

// Total returns everything that events have ever brought to counter i.
func (v *View) Total(i uint32) uint64 { return v.counters[i].Total() }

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
