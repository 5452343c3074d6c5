package rule

import (
	"cmp"
	"slices"

	"github.com/mwrp/mwrp/counters"
)

// The first release did not always keep a late event's own time. If two or more entries of its count
// were later, it added the amount to the entry before, so that it left the period early. Verdicts that
// came of that are on record, and its journals must give the same ones when they are replayed. So for
// a replay of them, this file keeps each count's entries as that release did, to learn where it put one.

// firstReleaseQueues holds, by counter, the entries that are inside the period, in order.
type firstReleaseQueues map[uint32][]firstReleaseEntry

// An entry held 15 bits of an amount, at one of four scales.
type firstReleaseEntry struct {
	time  int64
	digit uint16
	scale uint8
}

const firstReleaseDigit = 15

func (e firstReleaseEntry) takes(other firstReleaseEntry) bool {
	return e.scale == other.scale && e.digit+other.digit < 1<<firstReleaseDigit
}

// CountAsFirstRelease says whether to count late events as the first release did, which allocates.
// A machine that is restored from one of that release's dumps does so at first.
func (m *Machine) CountAsFirstRelease(on bool) {
	if on == (m.asFirst != nil) {
		return
	}
	m.asFirst = nil
	if on {
		m.asFirst = firstReleaseQueues{}
		m.sums.Flush()
		unsorted := firstReleaseQueues{}
		m.stored.Each(m.now(), func(i uint32, t int64, amount uint64) { unsorted[i] = firstReleaseEntries(unsorted[i], t, amount) })
		for i, queue := range unsorted {
			slices.SortStableFunc(queue, func(a, b firstReleaseEntry) int { return cmp.Compare(a.time, b.time) })
			for _, e := range queue {
				m.asFirst.place(i, e)
			}
		}
	}
	m.reroute()
}

// CountAs makes m, which was restored from another machine's dump, count late events as that one does.
func (m *Machine) CountAs(other *Machine) {
	m.asFirst = nil
	if other.asFirst != nil {
		m.asFirst = firstReleaseQueues{}
		for i, queue := range other.asFirst {
			m.asFirst[m.counter(other.placeOf(i))] = queue
		}
	}
	m.reroute()
}

func (m *Machine) reroute() {
	for u := range m.h.units {
		m.routes[u+1] = m.routeOf(&m.units[u+1])
	}
}

func firstReleaseEntries(entries []firstReleaseEntry, t int64, amount uint64) []firstReleaseEntry {
	for scale := uint8(0); amount != 0; scale, amount = scale+1, amount>>firstReleaseDigit {
		if digit := uint16(amount % (1 << firstReleaseDigit)); digit != 0 {
			entries = append(entries, firstReleaseEntry{t, digit, scale})
		}
	}
	return entries
}

// placeAsFirstRelease gives an addition the time that the first release would have kept for it. In
// the rare case that parts of its amount had different times, all but the last are added at once.
func (m *Machine) placeAsFirstRelease(a *counters.Addition) {
	l := &m.limits[a.Sum].limit
	if l.Period == Day {
		return
	}
	m.asFirst.expire(a.Sum, m.now()-l.span())
	parts := firstReleaseEntries(make([]firstReleaseEntry, 0, 4), a.Time, a.Amount)
	a.Amount = 0
	for _, part := range parts {
		if t := m.asFirst.place(a.Sum, part); t != a.Time {
			m.sums.Add(a.Sum, a.Time, a.Amount)
			a.Time, a.Amount = t, 0
		}
		a.Amount += uint64(part.digit) << (part.scale * firstReleaseDigit)
	}
}

// place puts e in counter i's queue, and returns the time that it has there.
func (queues firstReleaseQueues) place(i uint32, e firstReleaseEntry) int64 {
	q := queues[i]
	n := len(q)
	switch {
	case n > 0 && q[n-1].time == e.time && q[n-1].takes(e):
		q[n-1].digit += e.digit
	case n == 0 || e.time >= q[n-1].time:
		q = append(q, e)
	case n == 1 || e.time >= q[n-2].time:
		q = slices.Insert(q, n-1, e)
	default:
		// It looked back through 256 buckets of 31 entries, for one that was no later and had room.
		for at := n - 2; at >= max(0, n-1-256*31); at-- {
			if q[at].time <= e.time && q[at].takes(e) {
				q[at].digit += e.digit
				return q[at].time
			}
		}
		e.time = min(e.time, q[0].time)
		q = slices.Insert(q, 0, e)
	}
	queues[i] = q
	return e.time
}

// expire drops counter i's entries up to a time.
func (queues firstReleaseQueues) expire(i uint32, edge int64) {
	q := queues[i]
	for len(q) > 0 && q[0].time <= edge {
		q = q[1:]
	}
	queues[i] = q
}

func (queues firstReleaseQueues) changePeriod(i uint32, now int64, from, to *Limit) {
	if from.Period == Day || to.Period == Day {
		delete(queues, i)
	} else if queues != nil {
		queues.expire(i, now-from.span())
	}
}
