package counters

import (
	"cmp"
	"slices"
)

// Entries that come in falling order of time would each begin a queue. Every Sum of their period would
// then be slow, and in the end no queue would be left. So a crowd of short queues is sorted into one.
const (
	crowd        = 32   // queues of one period
	gatherAtMost = 4096 // entries at a time, which bounds the work and the room for their copies
)

type gathering struct {
	crowded uint32 // the first queue of a period that has too many; 0 if none has
	entries []gathered
}

type gathered struct {
	time   int64
	amount uint64
	sum    uint32
}

// gather merges the shortest queues of the crowded period.
func (s *Set) gather() {
	g := &s.gathering
	if s.Available() < 4*gatherAtMost/bucketEntries {
		return
	}
	for buckets := uint32(1); buckets*bucketEntries <= gatherAtMost/2; buckets *= 4 {
		for n := s.queues[g.crowded].next; n != 0; n = s.queues[n].next {
			if q := &s.queues[n]; q.tail != 0 && q.buckets <= buckets && len(g.entries)+int(q.buckets)*bucketEntries <= gatherAtMost {
				s.change(n)
				for q.tail != 0 {
					s.popEntries(q, func(i uint32, t int64, amount uint64) { g.entries = append(g.entries, gathered{t, amount, i}) })
				}
			}
		}
	}
	s.freeEmpty(g.crowded)
	s.compaction.turn++ // the entries that runs were merged into may have moved
	slices.SortFunc(g.entries, func(a, b gathered) int { return cmp.Compare(a.time, b.time) })
	for _, e := range g.entries {
		s.file(e.sum, e.time, e.amount, false, 0)
	}
	g.entries = g.entries[:0]
}
