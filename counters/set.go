package counters

import (
	"math"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
)

// A Set is many rolling sums. A new sum is 0 and has no period: nothing in it expires.
//
// The caller keeps the present, and gives it as now. That must never go back, nor be earlier
// than the time of anything that has been added.
//
// The writer works in rounds, each of which ends with Flush and then EndRound. A round can be
// undone by restoring what was named to BeforeWrite and opening the Set again: entries are
// otherwise only appended, and a freed bucket is left alone until EndRound.
type Set struct {
	// BeforeWrite, if set, is called before stored memory that may be in use is overwritten.
	// Between two calls of EndRound it is told of each record of the tables once at most.
	BeforeWrite func(p unsafe.Pointer, size uintptr)
	// OnInexact, if set, is called when the pool has run out, and a sum has gained slack.
	OnInexact func()
	// Spare is the number of buckets that SetPeriod leaves available, for what is added next.
	Spare int

	View
	pool    *Pool
	cells   []cell
	states  []sumState
	queues  []queue
	periods []uint32 // the first queue of each period, in the order of the periods
	unused  []uint32 // queues up to highest that are free
	highest uint32   // the highest number that a queue has had
	open    []uint32 // queues that have changed since the last Flush

	now         int64
	ahead       int64       // if later than now, entries have been expired as of this time
	early       []earlyPart // by sum
	lead        uint64      // rises each time that nothing is ahead any more
	round       uint64
	headerSaved uint64 // the round in which it was
	expiring    uint32 // the queue that Expire looks at next
	moves       moves
	compaction  compaction
	gathering   gathering
	touched     uint16 // only keeps AddAll's loads from being optimised away
}

// A cell is all that the usual addition and expiry touch of one sum. It is small so that
// tens of thousands stay in the cache.
type cell struct {
	// room is the level less the sum. Expiry lags, so room may be too low, never too high.
	room  int64
	held  uint32 // its entries that are in the sum
	step  uint16 // what the total can take before it passes its reach
	queue uint16 // the first queue of its period; 0 sends the next addition the long way
}

// A sumState is the rest of what the writer knows of one sum.
type sumState struct {
	level uint64
	reach uint64
	saved uint64 // the round in which its record was last saved
	queue uint32 // the first queue of its period, or 0 if it has no period
}

// News is what Add, AddAll and Skip tell of a sum, as a set of bits.
type News uint8

// The news.
const (
	Above News = 1 << iota // the sum may be above the level that Watch gave it
	Spent                  // the total has passed what Allow let it reach
)

// Add adds amount, which must be below 2^60, to sum i at time t. t may be earlier than the
// present, and the amount then counts for what is left of its period. An amount below
// 2^38 takes one bucket at most. If the pool has none, the amount becomes slack.
func (s *Set) Add(i uint32, t int64, amount uint64) News {
	s.advance(t)
	news, c := s.Skip(i, amount), &s.cells[i]
	if first := s.states[i].queue; first == 0 {
		s.record(i).lasting += amount
		c.room -= int64(amount)
	} else if amount != 0 && t > s.now-s.queues[first].period {
		s.file(i, t, amount, false, 0)
	}
	if c.room < 0 {
		news |= Above
	}
	return news
}

// An Addition is what Add takes.
type Addition struct {
	Time   int64
	Amount uint64
	Sum    uint32
}

// AddAll is Add for each of some additions in turn, and is several times quicker when there are
// a few hundred. If there is news of the nth, it tells review, which may use the Set, and
// stops there if that returns false. It returns the number of additions that it has made.
func (s *Set) AddAll(additions []Addition, review func(n int, news News) bool) int {
	// Where an entry goes depends on its sum's cell, so a cell that is not in the cache would hold up
	// all that follows. These loads depend on nothing, so they all wait at once. They check the numbers too.
	cells, touched := s.cells, uint16(0)
	for n := range additions {
		touched |= cells[additions[n].Sum].queue
	}
	s.touched = touched

	for n := 0; ; n++ {
		n += s.addUsual(additions[n:])
		if n == len(additions) {
			return n
		}
		a := &additions[n]
		if s.makeWay(a) {
			n--
		} else if news := s.Add(a.Sum, a.Time, a.Amount); news != 0 && !review(n, news) {
			return n + 1
		}
	}
}

// usual reports whether an addition is a plain entry at the end of q, and brings no news.
func (a *Addition) usual(c *cell, q *queue) bool {
	return uint64(a.Time-q.last) <= maxPlainGap && a.Amount-1 < uint64(c.step) && c.room >= int64(a.Amount)
}

// addUsual makes the leading additions that are usual, for as long as their queues have room.
// This is where nearly all the time goes, so it does without bounds checks.
func (s *Set) addUsual(additions []Addition) int {
	cells, queues, words := unsafe.SliceData(s.cells), unsafe.SliceData(s.queues), unsafe.SliceData(s.words)
	for n := range additions {
		a := &additions[n]
		c := element(cells, a.Sum)
		q := element(queues, uint32(c.queue))
		if !a.usual(c, q) || q.tail == q.end {
			return n
		}
		t, amount, tail := a.Time, a.Amount, q.tail
		*element(words, tail) = plainEntry(uint64(t-q.last), a.Sum, amount)
		q.tail, q.last = tail+1, t
		c.room -= int64(amount)
		c.step -= uint16(amount)
		c.held++
	}
	return len(additions)
}

func element[T any](first *T, i uint32) *T {
	return (*T)(unsafe.Add(unsafe.Pointer(first), uintptr(i)*unsafe.Sizeof(*first)))
}

// makeWay gives a usual addition room in its queue, and reports whether addUsual can now make it.
// Add would do as well, but it looks at parts of the sum that are seldom in the cache.
func (s *Set) makeWay(a *Addition) bool {
	c := &s.cells[a.Sum]
	if c.queue == 0 {
		return false
	}
	s.advance(a.Time)
	q := s.change(uint32(c.queue))
	return a.usual(c, q) && (q.tail != q.end || s.extend(q, a.Time))
}

// Skip adds amount to the total of sum i, but not to the sum.
func (s *Set) Skip(i uint32, amount uint64) News {
	c := &s.cells[i]
	if amount <= uint64(c.step) {
		c.step -= uint16(amount)
		return 0
	}
	s.states[i].reach += amount - uint64(c.step)
	c.step = 0
	return Spent
}

// Sum moves the present to now, and returns sum i over (now − period, now].
func (s *Set) Sum(i uint32, now int64) uint64 {
	if now > s.now {
		s.advance(now)
	}
	s.refile()
	return s.presentSum(i)
}

func (s *Set) presentSum(i uint32) uint64 {
	for n := s.states[i].queue; n != 0; n = s.queues[n].next {
		s.catchUp(&s.queues[n])
	}
	if s.isAhead() {
		return s.lastSum(i) + s.earlyPartOf(i)
	}
	return s.lastSum(i)
}

// Peek returns what sum i will be at a time, if nothing is added. It does not move the present.
func (s *Set) Peek(i uint32, at int64) uint64 {
	if at <= s.now {
		return s.Sum(i, s.now)
	}
	if at < s.ahead {
		s.advance(s.now)
	}
	s.Flush()
	for n := s.states[i].queue; n != 0; n = s.queues[n].next {
		s.runAhead(&s.queues[n], at, math.MaxInt)
	}
	return s.lastSum(i)
}

// lastSum returns sum i as far as its entries have been expired.
func (s *Set) lastSum(i uint32) uint64 { return s.states[i].level - uint64(s.cells[i].room) }

// Watch makes Add say Above whenever it leaves sum i above level, which must be below 2^62.
// It may say so when the sum is not, since expiry lags. The level is 0 at first.
func (s *Set) Watch(i uint32, level uint64) {
	s.cells[i].room += int64(level - s.states[i].level)
	s.states[i].level = level
}

// Total returns everything that was added to sum i or skipped, since the Set was opened.
func (s *Set) Total(i uint32) uint64 { return s.states[i].reach - uint64(s.cells[i].step) }

// Reach returns what the total of sum i can reach before Add or Skip says Spent.
func (s *Set) Reach(i uint32) uint64 { return s.states[i].reach }

// Allow sets the reach of sum i to its total plus n, or plus 32,767 if that is less.
// AddAll is quick only within the reach.
func (s *Set) Allow(i uint32, n uint64) {
	n = min(n, maxPlainAmount)
	s.states[i].reach = s.Total(i) + n
	s.cells[i].step = uint16(n)
}

// AddSlack raises the slack of sum i, for one period from the present.
func (s *Set) AddSlack(i uint32, n uint64) { s.addSlack(i, n, s.now) }

// addSlack notes that sum i may be low by n more, for as long as an entry at time t would count.
func (s *Set) addSlack(i uint32, n uint64, t int64) {
	until := int64(math.MaxInt64)
	if first := s.states[i].queue; first != 0 {
		until = t + s.queues[first].period
	}
	r := s.record(i)
	r.slack, r.slackUntil = s.Slack(i, s.now)+n, max(r.slackUntil, until)
}

// Available returns the number of buckets that can be taken now.
func (s *Set) Available() int { return s.pool.Available() }

// Size returns the number of buckets in the pool.
func (s *Set) Size() int { return s.pool.Size() }

// Extent returns the number of leading bytes of the pool beyond which nothing is in use.
func (s *Set) Extent() int { return 8 * s.pool.Extent() }

// Flush stores the ends of the queues. Until then, neither a View nor a successor sees what was added.
func (s *Set) Flush() {
	s.refile()
	if s.gathering.crowded != 0 {
		s.gather()
		s.gathering.crowded = 0
	}
	if s.h.queues != s.highest {
		s.writeHeader().queues = s.highest
	}
	for _, n := range s.open {
		q, stored := &s.queues[n], &s.stored[n]
		s.saveOnce(&q.saved, unsafe.Pointer(stored), unsafe.Sizeof(*stored))
		stored.period = q.period
		cpu.StoreRelease(&stored.ends, uint64(q.first)|(uint64(q.tail)<<32)) // pairs with the load in walk
		q.end, q.open = q.tail, false
	}
	s.open = s.open[:0]
}

// EndRound says that what was flushed will not be undone. Unless keep is set, because somebody
// is still copying the Set's memory as it was, the buckets freed so far become available.
func (s *Set) EndRound(keep bool) {
	s.round++
	if !keep {
		s.pool.Recycle()
	}
}

// record returns what is stored of sum i, for writing.
func (s *Set) record(i uint32) *storedSum {
	r := &s.sums[i]
	s.saveOnce(&s.states[i].saved, unsafe.Pointer(r), unsafe.Sizeof(*r))
	return r
}

// writeHeader returns the header, for writing.
func (s *Set) writeHeader() *header {
	s.saveOnce(&s.headerSaved, unsafe.Pointer(s.h), unsafe.Sizeof(*s.h))
	return s.h
}

func (s *Set) saveOnce(savedIn *uint64, p unsafe.Pointer, size uintptr) {
	if *savedIn != s.round && s.BeforeWrite != nil {
		*savedIn = s.round
		s.BeforeWrite(p, size)
	}
}
