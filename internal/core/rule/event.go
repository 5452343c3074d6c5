package rule

import (
	"math"
	"slices"
	"unsafe"

	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/undo"
)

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
	Count  Count  // below NumCounts; Mercury's totals are worked out here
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

// A route takes a unit's event to its counter. base is the program's first counter.
// counters holds four bits for each Count, the lowest first: the counter's place in
// the program, or noCounter if there is more to do than add.
type route struct{ base, counters uint32 }

const (
	noCounter  = 0xf
	noFastPath = math.MaxUint32 // noCounter for every count
)

var (
	fiveCounts = packCounters(OrdersSimple, OrdersComplex, OrdersStock, ContractsSimple, ContractsComplex, Curtailments)
	twoTotals  = packCounters(OrdersSimple, OrdersSimple, OrdersSimple, ContractsSimple, ContractsSimple, Curtailments)
)

// packCounters returns route.counters, given the counter for each Count in turn.
func packCounters(byCount ...Count) uint32 {
	packed := uint32(noFastPath)
	for _, counter := range slices.Backward(byCount) {
		packed = (packed << 4) | uint32(counter)
	}
	return packed
}

// counterFor returns the four bits that route.counters has for c.
func counterFor(packed uint32, c Count) uint32 { return (packed >> ((c & 7) * 4)) & 0xf }

func countersOf(m Market) uint32 {
	if m == Mercury {
		return twoTotals
	}
	return fiveCounts
}

// Apply judges at most MaxBatch valid events, in order. An event that is earlier
// than the clock counts for what is left of its period.
func (m *Machine) Apply(events []Event) {
	h, batch := m.h, &m.batch
	m.log.SaveChunk(unsafe.Pointer(h))
	first, triggers := h.position, h.triggers
	m.makeBatch(events)
	for i := 0; i < len(events); i++ {
		// A trigger changes routes, and so voids the rest of the batch.
		if h.triggers == triggers {
			from := i
			i = m.pool.AddBatch(m.counters, batch, from, len(events))
			if i > from {
				h.clock = events[i-1].Time
			}
			fault.Point()
			if i == len(events) {
				break
			}
			if k := batch.Counters[uint8(i)]; k != 0 && m.addBelowThreshold(&events[i], k) {
				h.clock = events[i].Time
				continue
			}
		}
		h.position = first + uint64(i) + 1
		m.apply(&events[i])
	}
	h.position = first + uint64(len(events))
}

// makeBatch fills m.batch from the events, and saves their counters. One that needs
// more than an addition is given counter 0, which belongs to nobody and takes nothing.
func (m *Machine) makeBatch(events []Event) {
	batch, routes := &m.batch, m.routes
	clock, origin, until := m.h.clock, m.h.origin, m.fastUntil
	for i := range events {
		e := &events[i]
		r := routes[e.Unit]
		counter := counterFor(r.counters, e.Count)
		k := r.base + counter
		if e.Time < clock || e.Time >= until || e.Contra != 0 || counter == noCounter || e.Amount > counters.MaxBatchAmount {
			k, clock = 0, max(clock, e.Time)
		} else {
			clock = e.Time
		}
		batch.Set(uint8(i), k, e.Time-origin, e.Amount)
	}
	// A few programs stay in the cache, and a few events have no misses to overlap.
	if len(events) >= 8 && m.h.programs >= 128 {
		for _, k := range m.pool.Prefetch(m.counters, batch, len(events), clock-origin) {
			cpu.Prefetch(unsafe.Pointer(&m.limits[k]))
		}
	}
	undo.SaveFirstChunks(m.log, m.counters, batch.Counters[:len(events)])
	fault.Point()
}

// addBelowThreshold adds a usual event that counter i's allowance did not cover, unless it
// might warn or trigger. A steady flow stays at its peak, and so comes this way.
func (m *Machine) addBelowThreshold(e *Event, i uint32) bool {
	c, g := &m.counters[i], &m.limits[i]
	threshold := g.limit.threshold()
	if value := c.Sum() + uint64(e.Amount); value > threshold {
		if state := g.limit.Action.State(); value > g.limit.Limit && state != Open && m.OnBlock != nil && !m.pool.Stale(c, e.Time-m.h.origin) {
			m.OnBlock(e.Unit, state)
		}
		return false
	}
	m.log.SaveChunk(unsafe.Add(unsafe.Pointer(c), 32))
	m.pool.Slide(c, e.Time-m.h.origin, uint64(e.Amount))
	value, before := c.Sum(), c.Allowed()
	m.updatePeak(g, value, e.Time)
	c.Allow(g.allowance(value, threshold))
	// A higher ceiling is news only each time that up to a quarter of the headroom has gone by.
	if before^c.Allowed() >= (g.limit.Limit-value)/8 {
		m.markCeilingRaised(i)
	}
	return true
}

func (m *Machine) apply(e *Event) {
	m.advance(e.Time)
	if e.Contra == 0 {
		m.add(e, e.Unit, m.counted(e, e.Unit, e.Unit))
		return
	}
	// Both sides were accepted together, before either was added.
	agency, contra := m.counted(e, e.Unit, e.Contra), m.counted(e, e.Contra, e.Unit)
	m.add(e, e.Unit, agency)
	m.add(e, e.Contra, contra)
}

// counted reports whether side's part in e counts. other is the other side, or
// side again.
func (m *Machine) counted(e *Event, side, other uint32) bool {
	isOrder := e.Count <= OrdersStock
	inHours := !isOrder || e.Time >= m.h.countFrom
	if m.routes[side].counters != noFastPath && m.routes[other].counters != noFastPath {
		return inHours
	}
	u := &m.units[side]
	if isOrder && u.real.state != Open {
		m.h.inFlight++
	}
	if isOrder && m.inShadow(u) && max(u.shadow.state, m.units[other].shadow.state) != Open {
		return false // it would have been rejected
	}
	return inHours && m.programs[u.program].pausedUntil == 0
}

// add adds e to one unit's program, and judges the result.
func (m *Machine) add(e *Event, side uint32, counted bool) {
	r := m.routes[side]
	usual := r.counters != noFastPath
	if !usual {
		r.counters = countersOf(m.units[side].market)
	}
	i := r.base + counterFor(r.counters, e.Count)
	c, g, amount := &m.counters[i], &m.limits[i], uint64(e.Amount)
	now, t := m.h.clock-m.h.origin, int64(-1)
	if e.Time >= m.h.origin {
		t = min(e.Time, m.h.clock) - m.h.origin
	}

	m.log.SaveChunk(unsafe.Pointer(c))
	if counted && usual && t == now && m.pool.TryAdd(c, t, amount) {
		return
	}
	m.log.SaveChunk(unsafe.Add(unsafe.Pointer(c), 32))
	fault.Point()
	m.markCeilingRaised(i)
	if counted && (t < 0 || g.limit.Period != Day && t <= now-g.limit.period()) {
		m.h.late += amount
		counted = false
	}
	if !counted || g.limit.Action == 0 {
		c.Skip(amount)
		return
	}

	m.pool.Expire(c, now)
	m.pool.Add(c, t, amount)
	fault.Point()
	value, threshold := c.Sum(), g.limit.threshold()
	m.updatePeak(g, value, m.h.clock)
	if value > threshold {
		m.judge(e, side, i)
	}
	c.Allow(g.allowance(value, threshold))
}

func (m *Machine) updatePeak(g *limitState, value uint64, now int64) {
	if value > g.peak {
		m.log.SaveChunk(unsafe.Pointer(g))
		g.peak, g.peakAt = value, now-m.h.skew
	}
}

// allowance is how much more a count can take on the usual path, where it must
// neither set a peak, warn nor trigger. It stops halfway to the limit, so that
// the ceiling is raised before an engine reaches it.
func (g *limitState) allowance(value, threshold uint64) uint64 {
	quiet := min(g.peak, threshold)
	if value >= quiet {
		return 0
	}
	return min(quiet-value, (g.limit.Limit-value)/2)
}

func (l *Limit) period() int64 { return int64(l.Period.Duration()) }

// threshold is the highest count that neither warns nor triggers.
func (l *Limit) threshold() uint64 {
	if l.Warn != 0 {
		return l.Limit * uint64(l.Warn) / 100
	}
	return l.Limit
}
