package counters

// A queue's head may run ahead of the present, past entries that will soon leave their period. Their
// sums' rooms are then too high, so each sum keeps what was taken out of it early. Sum adds that
// back, at no cost. Whatever changes a sum calls advance first, which ends the lead: if the present
// has caught up meanwhile there is nothing to do, and otherwise the heads go back.

// An earlyPart is what a sum has lost ahead of the present, if lead is the Set's.
type earlyPart struct{ amount, lead uint64 }

func (s *Set) isAhead() bool { return s.ahead > s.now }

func (s *Set) earlyPartOf(i uint32) uint64 {
	if p := &s.early[i]; p.lead == s.lead {
		return p.amount
	}
	return 0
}

// runAhead takes q's head past what will have left the period at a time. It stops after so many
// buckets, and returns how many it has finished. addUsual would trust the rooms, so the caller must leave the queues flushed.
func (s *Set) runAhead(q *queue, at int64, buckets int) (finished int) {
	s.catchUp(q)
	for finished < buckets && q.head != q.tail {
		s.enterBucket(q)
		gap, i, amount := split(s.words[q.head])
		leaves := q.headTime + gap + q.period
		if leaves > at {
			break
		}
		if s.takeOut(q.head, i, amount) {
			s.early[i] = earlyPart{s.earlyPartOf(i) + amount, s.lead}
		}
		q.head, q.headTime, s.ahead = q.head+1, q.headTime+gap, max(s.ahead, leaves)
		if q.head%bucketWords == 0 {
			finished++
		}
	}
	return finished
}

// stopLeading leaves no head past an entry that is inside its period.
func (s *Set) stopLeading() {
	if s.isAhead() {
		for n := range s.highest {
			s.rewind(&s.queues[n+1])
		}
	}
	s.ahead, s.lead = 0, s.lead+1
}

// rewind puts back in their sums the entries that q's head has passed too soon.
func (s *Set) rewind(q *queue) {
	for q.tail != 0 && q.headTime > s.now-q.period && q.head != q.first+firstEntry {
		if q.head%bucketWords == firstEntry {
			q.head = s.pool.previous(q.head) + bucketWords
		}
		q.head--
		gap, i, amount := split(s.words[q.head])
		if s.counts(i, q.head) {
			c := &s.cells[i]
			c.room, c.held = c.room-int64(amount), c.held+1
		}
		q.headTime -= gap
	}
}
