package counters

import (
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
)

// An entry expires in two steps. First a queue's head passes it, which takes it out of its
// sum and changes nothing that is stored. Later, once a whole bucket has left the period, the
// bucket is freed. ahead.go takes the first step early.

// Expire does a small part of the expiry that is due at now, no more than so many buckets
// of it, and reports whether there may be more.
//
// After a burst and a pause, the next Sum would have all of the burst to expire. A caller that has
// time to spare can guess when the next call will come, and give that time as soon. No sum
// depends on the guess: if the next call is earlier, the work is taken back.
func (s *Set) Expire(now, soon int64, buckets int) (more bool) {
	if now > s.now {
		s.advance(now)
	}
	s.Flush()
	defer s.Flush() // which keeps addUsual shut, as runAhead needs
	for looks := min(len(s.periods), 4*buckets); looks > 0; looks-- {
		s.expiring %= uint32(len(s.periods))
		first := s.periods[s.expiring]
		for n := first; n != 0 && buckets > 0; n = s.queues[n].next {
			if q := &s.queues[n]; q.tail != 0 && s.endTime(q, q.first) <= s.now-q.period {
				buckets -= s.drop(s.change(n), buckets)
			}
			if buckets > 0 {
				buckets -= s.runAhead(&s.queues[n], soon, buckets)
			}
		}
		s.freeEmpty(first)
		if buckets == 0 {
			return true
		}
		s.expiring++
	}
	return false
}

// advance moves the present to now, and leaves every sum's room no higher than it truly is then.
func (s *Set) advance(now int64) {
	if s.moves.waiting() {
		s.refile()
	}
	s.now = max(s.now, now)
	if s.ahead != 0 {
		s.stopLeading()
	}
}

// endTime returns the time of the last entry in q's bucket b.
func (s *Set) endTime(q *queue, b uint32) int64 {
	if b == bucketBefore(q.tail) {
		return q.last
	}
	return int64(s.words[s.after(b)+timeWord])
}

// drop frees up to most of q's buckets that have left the period, and returns how many. q must be open.
func (s *Set) drop(q *queue, most int) (dropped int) {
	for ; dropped < most && q.tail != 0 && s.endTime(q, q.first) <= s.now-q.period; dropped++ {
		if bucketBefore(q.head) == q.first {
			s.passBucket(q)
		}
		s.pop(q)
	}
	return dropped
}

// pop frees q's first bucket, whose entries must be in no sum. q must be open.
func (s *Set) pop(q *queue) {
	b := q.first
	s.pool.release(b, 1)
	q.buckets, q.unswept = q.buckets-1, max(q.unswept, 1)-1
	if q.buckets == 0 {
		q.first, q.head, q.tail, q.end = 0, 0, 0, 0
		return
	}
	q.first = s.after(b)
	if bucketBefore(q.head) == b {
		q.head, q.headTime = q.first+firstEntry, int64(s.words[q.first+timeWord])
	}
	s.prefetchAfter(q, q.first)
}

// prefetchAfter starts to fetch the second bucket after b, which was written a whole period ago and has long left the cache.
func (s *Set) prefetchAfter(q *queue, b uint32) {
	if last := bucketBefore(q.tail); b != last && s.after(b) != last {
		cpu.PrefetchRun(unsafe.Slice((*byte)(unsafe.Pointer(&s.words[s.after(s.after(b))])), BucketSize))
	}
}

// enterBucket moves q's head from the end of a bucket to the next one's first entry. The head must not be the tail.
func (s *Set) enterBucket(q *queue) {
	if q.head%bucketWords == 0 {
		b := s.after(q.head - bucketWords)
		q.head = b + firstEntry
		s.prefetchAfter(q, b)
	}
}

// passBucket takes q's head to the end of its bucket. Nearly all entries expire here.
func (s *Set) passBucket(q *queue) {
	b := bucketBefore(q.head)
	at, end := q.head, endOf(b, q.tail)
	if uint32(s.words[b+eraWord]) == s.h.era {
		at += uint32(passPlain(s.words[at:end], s.cells))
	}
	for ; at != end; at++ {
		_, i, amount := split(s.words[at])
		s.takeOut(at, i, amount)
	}
	q.head, q.headTime = end, s.endTime(q, b)
}

// passPlain takes the leading plain entries, which must all count, out of their sums, and returns how many
// those are. It is a function of its own so that the compiler keeps all that it needs in registers.
//
//go:noinline
func passPlain(entries []uint64, cells []cell) int {
	for n, e := range entries {
		if e >= largeForm {
			return n
		}
		c := &cells[e&maxSums]
		c.room += int64((e >> sumBits) & maxPlainAmount)
		c.held--
	}
	return len(entries)
}

// takeOut takes the entry at a position out of sum i, and reports whether it was in it.
func (s *Set) takeOut(at, i uint32, amount uint64) bool {
	if !s.counts(i, at) {
		return false
	}
	c := &s.cells[i]
	c.room, c.held = c.room+int64(amount), c.held-1
	return true
}

// catchUp takes q's head past every entry that has left the period.
func (s *Set) catchUp(q *queue) {
	edge := s.now - q.period
	for q.head != q.tail {
		if q.head%bucketWords == 0 {
			s.enterBucket(q)
			if s.endTime(q, linkOf(q.head)) <= edge {
				s.passBucket(q)
				continue
			}
		}
		gap, i, amount := split(s.words[q.head])
		if q.headTime+gap > edge {
			return
		}
		s.takeOut(q.head, i, amount)
		q.head, q.headTime = q.head+1, q.headTime+gap
	}
}

// counts reports whether the entry of sum i at a position was made since the sum was last cleared.
func (s *Set) counts(i, at uint32) bool {
	era := uint32(s.words[linkOf(at)+eraWord])
	return era == s.h.era || s.sums[i].since <= era
}
