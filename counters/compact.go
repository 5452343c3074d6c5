package counters

import "unsafe"

// Compact makes room in passes over the queues, each more drastic than the last. A step of a
// pass frees a queue's first bucket, and files what it keeps of it in another queue of the same
// period. So the Set is whole after every step, and needs hardly any room to make room.
type pass uint8

const (
	noPass      pass = iota
	expiryPass       // frees what has expired
	repackPass       // leaves out the entries of cleared sums, and merges those of one sum and time
	mergingPass      // also merges neighbouring entries of the sums that hold the most
)

type compaction struct {
	pass   pass
	source uint32 // the queue that is being rewritten
	turn   uint64 // rises with each source
	told   bool   // OnInexact has been called in this pass

	heavyEntries, merged uint64
	runs                 []run // by sum
}

// A run is the entry into which a sum's next ones are merged.
type run struct {
	grain uint64 // the most that an entry of several times may hold; 0 if the sum is to stay exact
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
// It first frees what has expired or was cleared, and merges entries of one time, which loses nothing. Then it merges entries of the sums that hold at least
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
		s.popEntries(q, s.keep)
	}
	return true
}

func (s *Set) endPass(buckets int) (more bool) {
	c := &s.compaction
	for _, first := range s.periods {
		s.freeEmpty(first)
	}
	switch {
	case c.pass == expiryPass:
		return s.beginPass(repackPass, buckets)
	case c.pass == mergingPass && c.merged*8 <= c.heavyEntries: // it gained next to nothing
		s.shed(buckets)
		return s.beginPass(repackPass, buckets)
	}
	return s.beginPass(mergingPass, buckets)
}

// beginPass begins a pass, unless there is room enough.
func (s *Set) beginPass(p pass, buckets int) bool {
	c := &s.compaction
	c.pass, c.source, c.told, c.heavyEntries, c.merged = noPass, 0, false, 0, 0
	if s.Available() >= min(buckets, s.Size()) {
		return false
	}
	c.pass = p
	for n := range s.highest {
		s.queues[n+1].unswept = 0
	}
	if p == mergingPass {
		s.chooseHeavy()
		return true
	}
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

// shed turns the heaviest sums into slack, until their entries would make so many buckets available.
func (s *Set) shed(buckets int) {
	heavy, entries := s.heavyFrom(), uint64(max(0, buckets-s.Available()))*bucketEntries
	for i := uint32(1); int(i) < len(s.cells) && entries > 0; i++ {
		if held := s.cells[i].held; held >= heavy {
			entries -= min(entries, uint64(held))
			s.addSlack(i, s.presentSum(i), s.now)
			s.disown(i)
			s.inexactOnce()
		}
	}
}

// popEntries frees q's first bucket. It takes the entries in it that still count out of their sums, and gives them to f. q must be open.
func (s *Set) popEntries(q *queue, f func(i uint32, t int64, amount uint64)) {
	s.catchUp(q)
	b := q.first
	at, t, end := q.head, q.headTime, endOf(b, q.tail)
	s.pop(q) // the bucket stays as it is until the round ends
	for ; linkOf(at) == b && at != end; at++ {
		gap, i, amount := split(s.words[at])
		t += gap
		if amount != 0 && s.takeOut(at, i, amount) {
			f(i, t, amount)
		}
	}
}

// keep files an entry of the source again, or merges it into its sum's run.
func (s *Set) keep(i uint32, t int64, amount uint64) {
	c := &s.compaction
	r := &c.runs[i]
	if r.turn != c.turn {
		*r = run{grain: r.grain, turn: c.turn}
	}
	grain := uint64(0)
	if c.pass == mergingPass {
		grain = r.grain
	}
	// Events are counted between steps, so the run may have expired meanwhile.
	if r.at != 0 && r.time > s.now-s.queues[c.source].period {
		word := s.words[r.at]
		if _, _, held := split(word); held+amount <= mostIn(word) && (t == r.time || held+amount <= grain) {
			s.mergeInto(r, i, t, held, amount)
			return
		}
	}
	r.at, r.time, r.first = s.file(i, t, amount, grain > maxPlainAmount, c.source), t, amount
}

// mergeInto adds an amount of time t to a run, which holds so much.
func (s *Set) mergeInto(r *run, i uint32, t int64, held, amount uint64) {
	word := &s.words[r.at]
	if s.BeforeWrite != nil {
		s.BeforeWrite(unsafe.Pointer(word), unsafe.Sizeof(*word))
	}
	*word += amount << sumBits // both forms have their amounts there
	s.cells[i].room -= int64(amount)
	if r.grain != 0 {
		s.compaction.merged++
	}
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
