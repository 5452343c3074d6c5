package counters

import "math"

// Clear moves the present to now, and returns sum i to zero. It takes constant time: the sum's
// entries stay where they are, and keep their buckets until they expire or Compact comes by.
func (s *Set) Clear(i uint32, now int64) {
	s.advance(now)
	s.disown(i)
	if r := &s.sums[i]; r.lasting != 0 || r.slackUntil != 0 {
		*s.record(i) = storedSum{since: r.since}
	}
}

// ClearAll returns every sum to zero and frees every bucket. The present is 0 again, so the origin of times can move.
func (s *Set) ClearAll() {
	s.refile()
	for _, first := range s.periods {
		for n := first; n != 0; n = s.queues[n].next {
			if s.queues[n].tail != 0 {
				s.empty(n)
			}
		}
		s.freeEmpty(first)
	}
	s.now, s.ahead, s.lead, s.compaction.pass, s.gathering.crowded = 0, 0, s.lead+1, noPass, 0
	for i := range uint32(len(s.cells)) {
		s.cells[i].held = 0
		s.Clear(i, 0)
	}
}

// disown takes all the entries of sum i out of it. It begins an era, before which they do not count.
func (s *Set) disown(i uint32) {
	c := &s.cells[i]
	if c.held != 0 {
		s.writeHeader().era++
		s.record(i).since = s.h.era
		s.compaction.runs[i] = run{}
	}
	c.room, c.held, c.queue = int64(s.states[i].level), 0, 0
}

// SetPeriod moves the present to now, and changes the period of sum i, in nanoseconds; 0 is none.
// What is inside the old period stays, at its own times. A sum with no period keeps no times, so
// giving it one clears it.
//
// The entries that stay must be found among those of the old period, which takes one walk of them
// for all the sums that are changed in a row. They need room for a copy: if the pool lacks
// it, the sums that hold the most lose their oldest entries to slack.
func (s *Set) SetPeriod(i uint32, now, period int64) {
	if now > s.now || s.isAhead() && (s.cells[i].held != 0 || s.earlyPartOf(i) != 0) || s.moves.of[i].from != 0 || len(s.periods) >= len(s.sums) {
		s.advance(now)
	}
	from := s.states[i].queue
	if s.queues[from].period == period {
		return
	}
	sum, slack, held, since := s.presentSum(i), s.Slack(i, s.now), s.cells[i].held, s.sums[i].since
	s.disown(i)
	if from != 0 && (period == 0 || held == 0) {
		s.leave(from)
	}
	s.states[i].queue = 0
	if period != 0 {
		s.states[i].queue = s.join(period)
	}
	if from == 0 || period == 0 {
		s.startOver(i, sum, slack)
		return
	}
	if slack != 0 {
		s.record(i).slackUntil = s.now + period // the merged entries are no later than the present
	}
	if held != 0 {
		s.moves.of[i] = move{from: from, since: since, entries: held}
		s.moves.sums, s.moves.marked[i] = append(s.moves.sums, i), true
	}
}

// startOver follows a change from or to no period, after which sum i has no entries.
func (s *Set) startOver(i uint32, sum, slack uint64) {
	r := storedSum{since: s.sums[i].since}
	if s.states[i].queue == 0 {
		r.lasting, r.slack, r.slackUntil = sum, slack, math.MaxInt64
		s.cells[i].room -= int64(sum)
	}
	if r != s.sums[i] {
		*s.record(i) = r
	}
}

// moves lists the sums whose entries are still in the queues of their old periods.
// Each is still a user of that period. Nothing else is done until they are refiled.
type moves struct {
	sums   []uint32
	of     []move // by sum
	marked []bool // by sum, whether it is moving; small enough to stay in the cache during a walk
}

type move struct {
	from    uint32 // the old period's first queue; 0 if the sum is not moving
	since   uint32 // the era from which its entries there count
	entries uint32 // how many it has there, less those that refile has passed
	walked  bool
}

func (m *moves) waiting() bool { return len(m.sums) > 0 }

// refile copies the entries of the sums that are moving to their new periods.
func (s *Set) refile() {
	m := &s.moves
	if !m.waiting() {
		return
	}
	sums, most := m.sums, s.mostToMove()
	m.sums = m.sums[:0]
	for _, i := range sums {
		if from := m.of[i].from; !m.of[i].walked {
			for n := from; n != 0; n = s.queues[n].next {
				s.copyOut(&s.queues[n], from, most)
			}
		}
	}
	for _, i := range sums {
		s.leave(m.of[i].from)
		m.of[i], m.marked[i] = move{}, false
	}
}

// mostToMove returns how many entries each moving sum can take along. The pool
// must hold a fifth more than those, for the words and buckets that are not entries.
func (s *Set) mostToMove() uint32 {
	room := uint64(max(0, s.Available()-s.Spare)) * bucketEntries * 4 / 5
	for most := uint32(math.MaxUint32); ; most -= most/8 + 1 {
		needed, largest := uint64(0), uint32(0)
		for _, i := range s.moves.sums {
			entries := min(s.moves.of[i].entries, most)
			needed, largest = needed+uint64(entries), max(largest, entries)
		}
		most = largest
		if needed <= room {
			return most
		}
	}
}

// anyMarked returns false only if none of the entries is of a marked sum.
func anyMarked(entries []uint64, marked []bool) bool {
	for _, e := range entries {
		if i := e & maxSums; i < uint64(len(marked)) && marked[i] {
			return true
		}
	}
	return false
}

// copyOut files again the entries in q of the sums that are moving from its period.
func (s *Set) copyOut(q *queue, from, most uint32) {
	for at, t := q.head, q.headTime; at != q.tail; at++ {
		for at%bucketWords == 0 {
			b := s.after(at - bucketWords)
			s.prefetchAfter(q, b)
			at, t = b+firstEntry, int64(s.words[b+timeWord])
			if b != bucketBefore(q.tail) && !anyMarked(s.words[at:b+bucketWords], s.moves.marked) {
				at = b + bucketWords // most buckets hold nothing of theirs
			}
		}
		gap, i, amount := split(s.words[at])
		t += gap
		m := &s.moves.of[i]
		if m.from != from || uint32(s.words[linkOf(at)+eraWord]) < m.since {
			continue
		}
		m.walked, m.entries = true, m.entries-1
		switch {
		case t <= s.now-s.queues[s.states[i].queue].period:
		case m.entries >= most || s.Available() < s.Spare:
			s.lose(i, t, amount)
		default:
			s.file(i, t, amount, false, 0)
		}
	}
}
