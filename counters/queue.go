package counters

import (
	"cmp"
	"math"
	"slices"
)

// A queue holds entries of one period, in the order of their times. A period has one queue
// for as long as its entries come in order. A late entry goes to the first of the period's
// queues that it can follow, or else begins another, so it keeps its own time. There are
// then no more queues than there are sources that are each in order.
type queue struct {
	last int64  // the time of the last entry
	tail uint32 // the position after that entry; 0 if the queue is empty
	end  uint32 // addUsual may write up to here with no more ado

	// The entries before head have left their sums, and the last of them had the time headTime.
	head     uint32
	first    uint32 // the bucket at the old end
	headTime int64

	period  int64
	next    uint32 // the period's next queue
	buckets uint32
	users   uint32 // in a period's first queue, the sums that have the period
	unswept uint32 // buckets that the present pass of Compact has yet to rewrite
	saved   uint64 // the round in which its record was last saved
	open    bool   // it is in Set.open
}

// file puts an amount of sum i in a queue of its period, other than the one to avoid.
// It returns the position of the last entry that it made, or 0 if there was no room.
func (s *Set) file(i uint32, t int64, amount uint64, large bool, avoid uint32) (at uint32) {
	c, first := &s.cells[i], s.states[i].queue
	n := s.queueFor(first, t, avoid)
	q := &s.queues[n]
	for ; amount > 0; amount -= min(amount, maxLargeAmount) {
		if n == 0 || !s.push(n, i, t, min(amount, maxLargeAmount), large) {
			s.lose(i, t, amount)
			return 0
		}
		c.room, c.held = c.room-int64(min(amount, maxLargeAmount)), c.held+1
	}
	if n == first && n <= math.MaxUint16 {
		c.queue = uint16(n) // every later bucket of it has an era in which the sum's entries count
	}
	return q.tail - 1
}

// queueFor returns a queue in which an entry at t can come next, or 0 if none is left.
func (s *Set) queueFor(first uint32, t int64, avoid uint32) uint32 {
	last, passed := first, 0
	for n := first; n != 0; last, n, passed = n, s.queues[n].next, passed+1 {
		if q := &s.queues[n]; n != avoid && (q.tail == 0 || q.last <= t) {
			return n
		}
	}
	if passed >= crowd {
		s.gathering.crowded = first
	}
	// Each sum must still be able to have a period of its own.
	if inUse := int(s.highest) - len(s.unused); inUse-len(s.periods) >= len(s.queues)-len(s.sums)-1 {
		return 0
	}
	n := s.newQueue(s.queues[first].period)
	s.queues[last].next = n
	return n
}

// push appends an entry to queue n, and returns false if the pool has no bucket for it.
func (s *Set) push(n, i uint32, t int64, amount uint64, large bool) bool {
	q := s.change(n)
	if q.tail != 0 && s.words[bucketBefore(q.tail)+eraWord] < uint64(s.sums[i].since) {
		// In this bucket the entry would be taken for one from before the sum was cleared.
		clear(s.words[q.tail:q.end])
		q.tail = q.end
	}
	if q.tail == q.end && !s.extend(q, t) {
		return false
	}
	gap := uint64(t - q.last)
	large = large || amount > maxPlainAmount
	if gap > maxPlainGap || large && gap != 0 {
		s.words[q.tail] = pauseEntry(gap)
		q.tail, q.last, gap = q.tail+1, t, 0
		if q.tail == q.end && !s.extend(q, t) {
			return false
		}
	}
	s.words[q.tail] = plainEntry(gap, i, amount)
	if large {
		s.words[q.tail] = largeEntry(i, amount)
	}
	q.tail, q.last = q.tail+1, t
	return true
}

// change returns queue n, and notes that Flush must store its ends.
func (s *Set) change(n uint32) *queue {
	q := &s.queues[n]
	if !q.open {
		q.open, s.open = true, append(s.open, n)
		q.end = (q.tail + bucketWords - 1) &^ (bucketWords - 1)
	}
	return q
}

// extend gives q another bucket, for an entry at t. It expires a few first, which is how expiry keeps up.
func (s *Set) extend(q *queue, t int64) bool {
	s.drop(q, 4)
	if s.pool.available == 0 {
		return false
	}
	b := s.pool.take()
	if q.tail == 0 {
		q.first, q.head, q.headTime, q.last = b, b+firstEntry, t, t
	} else {
		// No undo is needed: a last bucket's link to the next is never followed.
		before := bucketBefore(q.tail)
		s.words[before] = ((s.words[before] >> 32) << 32) | uint64(b)
		s.words[b] = uint64(before) << 32
	}
	s.words[b+timeWord], s.words[b+eraWord] = uint64(q.last), uint64(s.h.era)
	q.tail, q.end, q.buckets = b+firstEntry, b+bucketWords, q.buckets+1
	return true
}

// lose leaves an amount out of sum i for want of room. The sum is then low, never high.
func (s *Set) lose(i uint32, t int64, amount uint64) {
	s.addSlack(i, amount, t)
	s.inexact()
}

func (s *Set) inexact() {
	if s.OnInexact != nil {
		s.OnInexact()
	}
}

// after returns the bucket that follows b.
func (s *Set) after(b uint32) uint32 { return uint32(s.words[b]) }

func (s *Set) newQueue(period int64) (n uint32) {
	if last := len(s.unused) - 1; last >= 0 {
		n, s.unused = s.unused[last], s.unused[:last]
	} else {
		s.highest++
		n = s.highest
	}
	q := s.change(n) // an undone round may have left anything in its record
	*q = queue{period: period, saved: q.saved, open: true}
	return n
}

// empty frees all the buckets of queue n, whose entries must be in no sum.
func (s *Set) empty(n uint32) {
	q := s.change(n)
	s.pool.release(q.first, q.buckets)
	q.first, q.head, q.tail, q.end, q.buckets, q.unswept = 0, 0, 0, 0, 0, 0
}

func (s *Set) freeQueue(n uint32) {
	s.empty(n)
	s.queues[n].period, s.queues[n].next = 0, 0
	s.unused = append(s.unused, n)
}

// freeEmpty frees the empty queues that follow a period's first.
func (s *Set) freeEmpty(first uint32) {
	for link := &s.queues[first].next; *link != 0; {
		if n := *link; s.queues[n].tail == 0 {
			*link = s.queues[n].next
			s.freeQueue(n)
		} else {
			link = &s.queues[n].next
		}
	}
}

func (s *Set) findPeriod(period int64) (place int, found bool) {
	return slices.BinarySearchFunc(s.periods, period, func(n uint32, period int64) int { return cmp.Compare(s.queues[n].period, period) })
}

// join returns the first queue of a period, which has one more user.
func (s *Set) join(period int64) uint32 {
	place, found := s.findPeriod(period)
	if !found {
		s.periods = slices.Insert(s.periods, place, s.newQueue(period))
	}
	s.queues[s.periods[place]].users++
	return s.periods[place]
}

// leave undoes join. Once a period has no users, all its entries are dead.
func (s *Set) leave(first uint32) {
	s.queues[first].users--
	if s.queues[first].users == 0 {
		s.freePeriod(first)
	}
}

func (s *Set) freePeriod(first uint32) {
	if s.gathering.crowded == first {
		s.gathering.crowded = 0
	}
	place, _ := s.findPeriod(s.queues[first].period)
	s.periods = slices.Delete(s.periods, place, place+1)
	for n := first; n != 0; {
		next := s.queues[n].next
		s.freeQueue(n)
		n = next
	}
}
