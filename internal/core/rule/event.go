package rule

import (
	"unsafe"

	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/fault"
)

// This file is the way of an event through the rule, from top to bottom. Apply turns events into
// additions to counters, and has them made. review looks at a count when that may matter.
// trigger.go has what follows a breach.

// An Event is something that an engine did, which adds to one count of one or
// two units. An order that is an Event has been accepted.
//
// Its fields up to Value lie as in a ring slot, which package layout declares. So none may move.
type Event struct {
	Time   int64  // on the rule's clock
	Seq    uint64 // the engine's own number for it
	Unit   uint32
	Contra uint32 // the other side of a cross or a fill, or 0
	Amount uint32 // 1, or the contracts of a fill
	Count  Count  // below NumEventKinds; Mercury's totals are worked out here
	Marks  uint8  // the sender's; the rule ignores them
	Seat   uint16 // where it came from
	Value  uint64 // of a fill, for each side; 0 if it has none
}

// EventSize is the size of an Event in bytes.
const EventSize = int(unsafe.Sizeof(Event{}))

// EventAt returns the event so many bytes into events, which must hold it. The loops that see every event step
// by bytes, since that size is no power of two, and indexing was measured to slow the daemon by a twentieth.
func EventAt(events []Event, offset int) *Event {
	return (*Event)(unsafe.Add(unsafe.Pointer(unsafe.SliceData(events)), offset))
}

// Sides returns the unit and the contra, which may be 0.
func (e *Event) Sides() [2]uint32 { return [2]uint32{e.Unit, e.Contra} }

// maxAmount is 0 for whatever is not a count.
var maxAmount = [256]uint32{1, 1, 1, MaxQuantity, MaxQuantity, 1}

// Valid reports whether e may be passed to Apply.
func (m *Machine) Valid(e *Event) bool { return e.Valid(m.h.units) && e.Value <= MaxValue }

// Valid is Machine.Valid, for a machine with so many units and an event with no value.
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

func (r route) counterFor(c Count) uint32 { return (r.counters >> ((uint32(c) * 4) & 31)) & 0xf }

// routeOf returns the route of a unit, as things stand.
func (m *Machine) routeOf(u *unit) route {
	r := route{program: u.program}
	plain := u.real.state == Open && u.shadow.state == Open && m.programs[u.program].pausedUntil == 0 && m.asFirst == nil
	for c, addsTo := range countsOn[u.market].addedBy {
		k := addsTo[0]
		if !plain || m.limits[m.counter(u.program, k)].limit.Action == 0 || len(addsTo) > 1 && m.programStates[u.program].further {
			k = unusual
		}
		r.counters |= uint32(k) << (4 * c)
	}
	return r
}

// Apply judges at most MaxBatch valid events, in order. An event that is earlier
// than the clock counts for what is left of its period.
func (m *Machine) Apply(events []Event) {
	m.log.SaveChunk(unsafe.Pointer(m.h))
	for len(events) > 0 {
		// Each pass is a tight loop of its own, which is what makes a batch quick.
		n := m.planUsual(events)
		if n == 0 {
			n = m.planAny(&events[0])
		}
		events = events[m.add(events[:n]):]
	}
	fault.Point()
}

// planUsual plans one addition for each of the leading events that are usual, and returns how many those are.
func (m *Machine) planUsual(events []Event) (n int) {
	additions, routes, programs := m.additions[:len(events)], m.routes, uint32(len(m.programs))
	// Times are taken from the day's origin, and unsigned, so that a wild one is simply too late.
	origin, clock, until := m.h.origin, uint64(m.now()), uint64(m.sinceOrigin(m.usualUntil))
	for at := 0; n < len(additions); n, at = n+1, at+EventSize {
		e, a := EventAt(events, at), &additions[n]
		r, t := routes[e.Unit], uint64(e.Time-origin)
		k := r.counterFor(e.Count)
		if k == unusual || e.Contra != 0 || t < clock || t >= until {
			break
		}
		a.Time, a.Amount, a.Sum, clock = int64(t), uint64(e.Amount), k*programs+r.program, t
	}
	m.additions, m.contraFrom = m.additions[:n], n
	return n
}

// planAny moves the clock to an event, plans its additions, and returns 1.
func (m *Machine) planAny(e *Event) int {
	m.advance(e.Time)
	// Both sides were accepted together, so both are weighed before either is added.
	m.planSide(e, e.Unit)
	m.contraFrom = len(m.additions)
	if e.Contra != 0 {
		m.planSide(e, e.Contra)
	}
	return 1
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

// planSide plans what one side of e adds to each of its program's counts. What does
// not count still goes into the totals, since its engine has put it in its own sums.
func (m *Machine) planSide(e *Event, unit uint32) {
	p, counted := m.routes[unit].program, m.counted(e, unit)
	on := &countsOn[m.programStates[p].market]
	for _, k := range on.addedBy[e.Count] {
		i, amount := m.counter(p, k), counts[on.name[k]].adds(*e)
		l, t := &m.limits[i].limit, m.sinceOrigin(min(e.Time, m.h.clock))
		late := e.Time < m.h.origin || l.Period != Day && t <= m.now()-l.span()
		if counted && late && k < NumEventKinds {
			m.h.late += amount
		}
		switch {
		case amount == 0, k >= NumEventKinds && !m.programStates[p].further:
		case !counted || late || l.Action == 0 || e.Time < m.limits[i].since && m.limits[i].since != 0:
			if m.sums.Skip(i, amount) != 0 {
				m.renewReach(i)
			}
		default:
			a := counters.Addition{Time: t, Amount: amount, Sum: i}
			if m.asFirst != nil {
				m.placeAsFirstRelease(&a)
			}
			m.additions = append(m.additions, a)
		}
	}
}

// add makes the planned additions of some events. It returns how many of the events it has dealt
// with, which is fewer after a trigger, since that can change what the rest should add.
func (m *Machine) add(events []Event) int {
	h, n := m.h, len(events)
	position, triggers := h.position, h.triggers
	if m.Prompt && m.contraFrom > 0 {
		a := &m.additions[0]
		m.tellIfBreach(events[0].Unit, a.Sum, m.sums.Sum(a.Sum, max(a.Time, m.now()))+a.Amount)
	}
	made := m.sums.AddAll(m.additions, func(at int, news counters.News) bool {
		a, place := &m.additions[at], min(at, len(events)-1) // there is one addition for each event, or one event
		h.position, h.clock = position+uint64(place)+1, max(h.clock, h.origin+a.Time)
		e := &events[place]
		unit := e.Unit
		if at >= m.contraFrom {
			unit = e.Contra
		}
		m.review(e, unit, a.Sum, news)
		return len(events) == 1 || h.triggers == triggers
	})
	if made < len(m.additions) {
		n = made
	}
	if made > 0 {
		h.clock = max(h.clock, h.origin+m.additions[made-1].Time)
	}
	h.position = position + uint64(n)
	return n
}

// review follows an addition to counter i that may have passed a level, or the counter's reach.
func (m *Machine) review(e *Event, unit, i uint32, news counters.News) {
	if news&counters.Above != 0 {
		g, value := &m.limits[i], m.sums.Sum(i, m.now())
		m.tellIfBreach(unit, i, value)
		if value > g.peak {
			m.log.SaveChunk(unsafe.Pointer(g))
			g.peak, g.peakAt = value, m.h.clock-m.h.skew
			m.watch(i)
		}
		if value > g.limit.threshold() {
			m.judge(e, unit, i, value)
		}
	}
	if news&counters.Spent != 0 {
		m.renewReach(i)
	}
	fault.Point()
}

// tellIfBreach calls OnBlock if a value of counter i blocks, since the unit's engine is waiting for that.
func (m *Machine) tellIfBreach(unit, i uint32, value uint64) {
	if l := &m.limits[i].limit; value > l.Limit && l.Action.State() != Open && m.OnBlock != nil {
		m.OnBlock(unit, l.Action.State())
	}
}

// watch has counter i reviewed whenever it may set a peak, warn or trigger.
func (m *Machine) watch(i uint32) {
	g := &m.limits[i]
	m.sums.Watch(i, min(g.peak, g.limit.threshold()))
}
