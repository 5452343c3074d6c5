package counters

import (
	"errors"
	"fmt"
	"slices"
)

var errDamaged = errors.New("the queues of the sums are inconsistent")

// Open returns the Set that lives in mem, which is shape.Bytes() long and aligned to 8 bytes.
// Zeroed memory is a new Set. Any other is checked, and its sums are worked out as of now.
// Periods are not stored, so period must give each sum the one that it had; nil gives none.
// Open writes nothing to mem.
func Open(mem []byte, shape Shape, now int64, period func(i uint32) int64) (*Set, error) {
	if shape.Sums < 0 || shape.Sums > maxSums || shape.PoolBytes < 0 || len(mem) < shape.Bytes() {
		return nil, fmt.Errorf("counters: %d sums and a pool of %d bytes do not fit in %d bytes", shape.Sums, shape.PoolBytes, len(mem))
	}
	n, queues := shape.Sums+1, shape.queues()
	s := &Set{
		View: *NewView(mem[:shape.Bytes()], shape), now: now, round: 1, lead: 1, early: make([]earlyPart, n),
		cells: make([]cell, n), states: make([]sumState, n), queues: make([]queue, queues),
		periods: make([]uint32, 0, queues), unused: make([]uint32, 0, queues), open: make([]uint32, 0, queues),
		moves:      moves{sums: make([]uint32, 0, n), of: make([]move, n), marked: make([]bool, n)},
		compaction: compaction{runs: make([]run, n)},
		gathering:  gathering{entries: make([]gathered, 0, gatherAtMost)},
	}
	s.pool, s.highest = NewPool(s.words), s.h.queues
	if int(s.highest) >= queues || !s.adoptQueues() || !s.adoptSums(period) {
		return nil, errDamaged
	}
	used := make([]bool, s.Size()+1)
	for n := range s.h.queues {
		if !s.adoptBuckets(&s.queues[n+1], used) {
			return nil, errDamaged
		}
	}
	s.pool.adopt(used)
	return s, nil
}

// adoptQueues sorts the stored queues by period.
func (s *Set) adoptQueues() bool {
	for n := s.highest; n > 0; n-- {
		stored := &s.stored[n]
		if stored.ends == 0 {
			s.unused = append(s.unused, n)
			continue
		}
		if stored.period <= 0 {
			return false
		}
		q := &s.queues[n]
		q.period, q.first, q.tail = stored.period, uint32(stored.ends), uint32(stored.ends>>32)
		q.end = q.tail
		if place, found := s.findPeriod(q.period); found {
			q.next, s.periods[place] = s.periods[place], n
		} else {
			s.periods = slices.Insert(s.periods, place, n)
		}
	}
	return true
}

func (s *Set) adoptSums(period func(i uint32) int64) bool {
	for i := uint32(1); int(i) < len(s.sums); i++ {
		r, length := &s.sums[i], int64(0)
		if period != nil {
			length = period(i)
		}
		switch {
		case r.since > s.h.era, length < 0, length > 0 && (r.lasting != 0 || len(s.unused) == 0 && int(s.highest)+1 == len(s.queues)):
			return false
		case length > 0:
			s.states[i].queue = s.join(length)
		case r.lasting != 0:
			s.cells[i].room = -int64(r.lasting)
		}
	}
	return !slices.ContainsFunc(s.periods, func(n uint32) bool { return s.queues[n].users == 0 })
}

// adoptBuckets marks q's buckets as used, adds its entries to their sums, and reports whether it is sound.
func (s *Set) adoptBuckets(q *queue, used []bool) bool {
	if q.first == 0 && q.tail == 0 {
		return true
	}
	for b, before := q.first, uint32(0); ; b, before = s.after(b), b {
		if b == 0 || b != linkOf(b) || int(b/bucketWords) >= len(used) || used[b/bucketWords] {
			return false
		}
		used[b/bucketWords], q.buckets = true, q.buckets+1
		start, end := int64(s.words[b+timeWord]), endOf(b, q.tail)
		if before == 0 {
			q.head, q.headTime, q.last = b+firstEntry, start, start
		}
		if start != q.last || start < 0 || end <= b+firstEntry || s.words[b+eraWord] > uint64(s.h.era) || before != 0 && s.pool.previous(b) != before {
			return false
		}
		for at := b + firstEntry; at < end; at++ {
			if !s.adoptEntry(q, at) {
				return false
			}
		}
		if end == q.tail {
			return true
		}
	}
}

func (s *Set) adoptEntry(q *queue, at uint32) bool {
	gap, i, amount := split(s.words[at])
	q.last += gap
	switch {
	case q.last < 0 || q.last > s.now || int(i) >= len(s.cells):
		return false
	case q.last <= s.now-q.period:
		q.head, q.headTime = at+1, q.last
	case s.counts(i, at):
		c := &s.cells[i]
		c.room, c.held = c.room-int64(amount), c.held+1
		return i == 0 || s.queues[s.states[i].queue].period == q.period
	}
	return true
}
