package rule

import (
	"unsafe"

	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/fault"
)

// This file is the way of an event through the rule, from top to bottom: Apply finds its
// counters, add adds it, and review looks at a count when that may matter. trigger.go has the rest.

// An Event is something that an engine did, which adds to one count of one or
// two units. An order that is an Event has been accepted.
//
// Its fields lie as in a ring slot, which package layout declares. So none may move.
type Event struct {
	Time   int64  // on the rule's clock
	Seq    uint64 // the engine's own number for it
	Unit   uint32
	Contra uint32 // the other side of a cross or a fill, or 0
	Amount uint32 // 1, or the contracts of a fill
	Count  Count  // below NumEventKinds; Mercury's totals are worked out here
	Marks  uint8  // the sender's; the rule ignores them
	Seat   uint16 // where it came from
}

// Sides returns the unit and the contra, which may be 0.
func (e *Event) Sides() [2]uint32 { return [2]uint32{e.Unit, e.Contra} }

// maxAmount is 0 for whatever is not a count.
var maxAmount = [256]uint32{1, 1, 1, MaxQuantity, MaxQuantity, 1}

// Valid reports whether e may be passed to Apply.
func (m *Machine) Valid(e *Event) bool { return e.Valid(m.h.units) }

// Valid is Machine.Valid, for a machine with so many units.
func (e *Event) Valid(units uint32) bool {
	return e.Unit-1 < units && e.Contra <= units && e.Amount-1 < maxAmount[e.Count]
}

// A route is what Apply needs of a unit for the usual event: one in its order, with one side, that
// adds to one count. It is small so that all of them stay in the cache.
type route struct {
	program uint32
	// counters has four bits for each kind of event, the lowest first: its counter, or unusual.
	counters uint32
}

const unusual = 0xf

func (r route) counterFor(c Count) Counter { return Counter(r.counters>>((c&7)*4)) & 0xf }

// routeOf returns the route of a unit, as things stand.
func (m *Machine) routeOf(u *unit) route {
	r := route{program: u.program}
	plain := u.real.state == Open && u.shadow.state == Open && m.programs[u.program].pausedUntil == 0 && m.asFirst == nil
	for c, addsTo := range countsOn[u.market].addedBy {
		k := addsTo[0]
		for _, each := range addsTo {
			if limited := m.limits[m.counter(u.program, each)].limit.Action != 0; !plain || limited != (each == addsTo[0]) {
				k = unusual
			}
		}
		r.counters |= uint32(k) << (4 * c)
	}
	return r
}

// backlog is the size of a batch from which the daemon is taken to have work waiting.
const backlog = 16

// Apply judges at most MaxBatch valid events, in order. An event that is earlier
// than the clock counts for what is left of its period.
func (m *Machine) Apply(events []Event) {
	h := m.h
	m.log.SaveChunk(unsafe.Pointer(h))
	m.busy = len(events) >= backlog || fault.Simulated && len(events) > 1 // whose batches are small
	for i := range events {
		e := &events[i]
		h.position++
		r := m.routes[e.Unit]
		if k := r.counterFor(e.Count); k != unusual && e.Contra == 0 && h.clock <= e.Time && e.Time < m.usualUntil {
			h.clock = e.Time
			m.add(e, e.Unit, m.counter(r.program, k), e.Time-h.origin, uint64(e.Amount))
			continue
		}
		m.advance(e.Time)
		// Both sides were accepted together, before either was added.
		counted := [2]bool{m.counted(e, e.Unit), e.Contra != 0 && m.counted(e, e.Contra)}
		for n, side := range e.Sides() {
			if side != 0 {
				m.distribute(e, side, counted[n])
			}
		}
	}
	fault.Point()
}

// counted reports whether side's part in e counts.
func (m *Machine) counted(e *Event, side uint32) bool {
	u, isOrder := &m.units[side], e.Count <= OrdersStock
	if m.routes[side].counterFor(e.Count) != unusual && (e.Contra == 0 || !m.h.anyShadow()) {
		return !isOrder || e.Time >= m.h.countFrom
	}
	if isOrder && u.real.state != Open {
		m.h.inFlight++
	}
	if isOrder && m.inShadow(u) && max(m.units[e.Unit].shadow.state, m.units[e.Contra].shadow.state) != Open {
		return false // it would have been rejected
	}
	return (!isOrder || e.Time >= m.h.countFrom) && m.programs[u.program].pausedUntil == 0
}

// distribute adds e to each of its counts in side's program. What does not count still
// goes into the totals, since its engine has put it in its own sums.
func (m *Machine) distribute(e *Event, side uint32, counted bool) {
	p := m.routes[side].program
	on := &countsOn[m.programStates[p].market]
	for _, k := range on.addedBy[e.Count] {
		i, amount := m.counter(p, k), counts[on.name[k]].adds(*e)
		l, t := &m.limits[i].limit, m.sinceOrigin(min(e.Time, m.h.clock))
		late := e.Time < m.h.origin || l.Period != Day && t <= m.now()-l.span()
		if counted && late && k < NumEventKinds {
			m.h.late += amount
		}
		switch {
		case amount == 0, l.Action == 0 && k >= NumEventKinds:
		case !counted || late || l.Action == 0:
			if m.sums.Skip(i, amount) != 0 {
				m.renewReach(i)
			}
		case m.asFirst != nil:
			m.addAsFirstRelease(e, side, i, t, amount)
		default:
			m.add(e, side, i, t, amount)
		}
	}
}

// add adds an amount to counter i, at time t of the day.
func (m *Machine) add(e *Event, side, i uint32, t int64, amount uint64) {
	if news := m.sums.Add(i, t, amount); news != 0 {
		m.review(e, side, i, news)
	}
}

// review follows an addition to counter i that may have passed a level, or the counter's reach.
func (m *Machine) review(e *Event, side, i uint32, news counters.News) {
	if news&counters.Above != 0 {
		g, value := &m.limits[i], m.sums.Sum(i, m.now())
		if value > g.limit.Limit && m.OnBlock != nil && g.limit.Action.State() != Open {
			m.OnBlock(side, g.limit.Action.State()) // its engine is waiting for this
		}
		if value > g.peak {
			m.log.SaveChunk(unsafe.Pointer(g))
			g.peak, g.peakAt = value, m.h.clock-m.h.skew
			m.watch(i)
		}
		if value > g.limit.threshold() {
			m.judge(e, side, i, value)
		}
	}
	if news&counters.Spent != 0 {
		m.renewReach(i)
	}
	fault.Point()
}

// watch has counter i reviewed whenever it may set a peak, warn or trigger.
func (m *Machine) watch(i uint32) {
	g := &m.limits[i]
	m.sums.Watch(i, min(g.peak, g.limit.threshold()))
}
