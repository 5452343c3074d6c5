package counters

import "unsafe"

// Compact makes room in passes over the queues, each more drastic than the last. A step of a
// pass frees a queue's first bucket, and files what it keeps of it in another queue of the same
// period. So the Set is whole after every step, and needs hardly any room to make room.
type pass uint8

const (
	noPass      pass = iota
	expiryPass       // frees what has expired
	repackPass       // leaves out the entries of cleared sums
	mergingPass      // merges neighbouring entries of the sums that hold the most
)

type compaction struct {
	pass    pass
	source  uint32 // the queue that is being rewritten
	turn    uint64 // rises with each source
	hasDead bool   // a sum has been cleared since the last repacking
	stuck   bool   // the last merging pass gained next to nothing
	told    bool   // OnInexact has been called in this pass

	heavyEntries, merged uint64
	runs                 []run // by sum
}

// A run is the entry into which a heavy sum's next ones are merged.
type run struct {
	grain uint64 // the most that a merged entry may hold; 0 if the sum is left alone
	turn  uint64 // the rest is of this turn
	time  int64
	first uint64 // the amount that the entry began with
	worst uint64 // the most that any run of this turn has taken in
	at    uint32
}

// Compact is the way out when the pool runs low. It moves the present to now, takes one small
// step towards having so many buckets available, and returns false once there are none to take.
// Flush and EndRound must follow each step.
//
// It first frees what has expired or was cleared. Then it merges entries of the sums that hold at least
// three quarters as many as the largest. A merged entry takes the oldest of its times, so such a sum may be
// low by up to its Slack, and is never high. If merging gains nothing, the largest sums become all slack.
func (s *Set) Compact(now int64, buckets int) (more bool) {
	s.advance(now)
	c := &s.compaction
	if c.pass == noPass && !s.beginPass(expiryPass, buckets) {
		return false
	}
	for s.queues[c.source].unswept == 0 {
		c.source, c.turn = c.source+1, c.turn+1
		if c.source > s.highest {
			return s.endPass(buckets)
		}
	}
	q := s.change(c.source)
	switch {
	case s.drop(q, 1) > 0:
	case c.pass == expiryPass:
		q.unswept = 0
	default:
		s.rewriteBucket(q)
	}
	return true
}

func (s *Set) endPass(buckets int) (more bool) {
	c := &s.compaction
	for _, first := range s.periods {
		s.freeEmpty(first)
	}
	c.stuck = c.pass == mergingPass && c.merged*8 <= c.heavyEntries
	if c.hasDead || c.stuck {
		return s.beginPass(repackPass, buckets)
	}
	return s.beginPass(mergingPass, buckets)
}

// beginPass begins a pass, unless there is room enough.
func (s *Set) beginPass(p pass, buckets int) bool {
	c := &s.compaction
	c.pass, c.source, c.told, c.heavyEntries, c.merged = noPass, 0, false, 0, 0
	missing := min(buckets, s.Size()) - s.Available()
	if missing <= 0 {
		return false
	}
	c.pass = p
	for n := range s.highest {
		s.queues[n+1].unswept = 0
	}
	if p == repackPass && !c.hasDead {
		s.shed(uint64(missing) * bucketEntries)
	}
	if p == mergingPass {
		s.chooseHeavy()
		return true
	}
	c.hasDead = c.hasDead && p != repackPass
	for _, first := range s.periods {
		s.include(first)
	}
	return true
}

// include makes the pass take in the queues of a period, as far as they reach now.
func (s *Set) include(first uint32) {
	for n := first; n != 0; n = s.queues[n].next {
		s.queues[n].unswept = s.queues[n].buckets
	}
}

// heavyFrom returns the number of entries from which a sum is heavy. Sum 0 is nobody's.
func (s *Set) heavyFrom() uint32 {
	most := uint32(1)
	for i := range s.cells[1:] {
		most = max(most, s.cells[i+1].held)
	}
	return most - most/4
}

func (s *Set) chooseHeavy() {
	c, heavy := &s.compaction, s.heavyFrom()
	for i := uint32(1); int(i) < len(s.cells); i++ {
		held := uint64(s.cells[i].held)
		if c.runs[i].grain != 0 {
			c.runs[i].grain = 0
		}
		if held < uint64(heavy) {
			continue
		}
		// Any two neighbouring runs hold more than the grain between them, so this
		// halves the entries at least. Large entries take two words, and are quartered.
		grain := min(s.lastSum(i)/held+1, maxLargeAmount) * 4
		if grain > maxPlainAmount {
			grain = min(2*grain, maxLargeAmount)
		}
		c.runs[i].grain, c.heavyEntries = grain, c.heavyEntries+held
		if first := s.states[i].queue; s.queues[first].unswept == 0 {
			s.include(first)
		}
	}
}

// shed turns the heaviest sums into slack, until they have given up so many entries.
func (s *Set) shed(entries uint64) {
	heavy := s.heavyFrom()
	for i := uint32(1); int(i) < len(s.cells) && entries > 0; i++ {
		if held := s.cells[i].held; held >= heavy {
			entries -= min(entries, uint64(held))
			s.addSlack(i, s.sumAt(i, s.now), s.now)
			s.disown(i)
			s.inexactOnce()
		}
	}
}

// rewriteBucket frees q's first bucket, and files the entries in it that still count.
func (s *Set) rewriteBucket(q *queue) {
	s.seek(q, s.now)
	b := q.first
	at, t, end := q.head, q.headTime, endOf(b, q.tail)
	s.pop(q) // the bucket stays as it is until the round ends
	for ; linkOf(at) == b && at != end; at++ {
		gap, i, amount := split(s.words[at])
		t += gap
		if amount != 0 && s.takeOut(at, i, amount) {
			s.keep(i, t, amount)
		}
	}
}

// keep files an entry of the source again, or merges it into its sum's run.
func (s *Set) keep(i uint32, t int64, amount uint64) {
	c := &s.compaction
	r := &c.runs[i]
	if c.pass != mergingPass || r.grain == 0 {
		s.file(i, t, amount, false, c.source)
		return
	}
	if r.turn != c.turn {
		*r = run{grain: r.grain, turn: c.turn}
	}
	// Events are counted between steps, so the run may have expired meanwhile.
	if r.at != 0 && r.time > s.now-s.queues[c.source].period {
		if _, _, held := split(s.words[r.at]); held+amount <= r.grain {
			s.mergeInto(r, i, t, held, amount)
			return
		}
	}
	r.at, r.time, r.first = s.file(i, t, amount, r.grain > maxPlainAmount, c.source), t, amount
}

// mergeInto adds an amount of time t to a run, which holds so much.
func (s *Set) mergeInto(r *run, i uint32, t int64, held, amount uint64) {
	word := &s.words[r.at]
	if s.BeforeWrite != nil {
		s.BeforeWrite(unsafe.Pointer(word), unsafe.Sizeof(*word))
	}
	*word += amount << sumBits // both forms have their amounts there
	s.cells[i].room -= int64(amount)
	s.compaction.merged++
	if t == r.time {
		r.first += amount // it has lost nothing
		return
	}
	// The runs of one queue do not overlap, so the edge of the period cuts one of them at most.
	if s.Slack(i, s.now) == 0 {
		r.worst = 0
	}
	early := max(r.worst, held+amount-r.first)
	s.addSlack(i, early-r.worst, t)
	r.worst = early
	s.inexactOnce()
}

func (s *Set) inexactOnce() {
	if !s.compaction.told {
		s.compaction.told = true
		s.inexact()
	}
}
