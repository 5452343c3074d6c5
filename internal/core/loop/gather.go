package loop

import (
	"math"
	"slices"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/ring"
)

// A feed reads one seat. Nothing in a seat is trusted: a slot is copied first,
// and checked afterwards.
type feed struct {
	ring     ring.Ring
	next     uint64       // the position of pending[0]
	pending  []rule.Event // read and checked, and not yet applied; part of buf
	more     bool         // the ring may hold events behind pending
	marks    uint8        // all that pending bear
	valued   int          // no event of buf from here on has a value
	index    int
	seat     *layout.Seat // nil while it cannot be read
	state    *arena.SeatState
	progress arena.Progress // as this round will commit it
	passed   uint64         // events that went ahead of pending, while some ring was never empty

	stamps
	idleAt    uint64 // next, at the last look round
	idleSince int64
	straddles bool   // the event at straddler may have been begun before the last command that changed its sums
	straddler uint64 // a position

	buf [rule.MaxBatch]rule.Event
}

// gather returns the next events in the order of their times, as far as they
// have arrived. It also deals with any slots that are not events, and counts those.
func (l *Loop) gather() (events []rule.Event, others int) {
	var only *feed
	ready := 0
	for _, f := range l.polled {
		if len(f.pending) == 0 {
			others += l.read(f)
		}
		if len(f.pending) > 0 {
			only = f
			ready++
		}
	}
	switch ready {
	case 0:
		return nil, others
	case 1:
		only.passed = 0
		return l.take(only, len(only.pending)), others
	}
	return l.merge(), others
}

// read fills f.pending, and returns the number of other slots that it went past.
//
// The slots that it has read stay in this core's cache, and the engine must take each line back a lap later. Flushing
// them helps where the two cores share no cache, but slows the cores that do, which is what a tuned host has.
func (l *Loop) read(f *feed) (others int) {
	for ; f.valued > 0; f.valued-- {
		f.buf[f.valued-1].Value = 0
	}
	for ; others < rule.MaxBatch; others++ {
		n := f.seat.ReadEvents(f.next, f.buf[:])
		fault.Point()
		if n == 0 {
			f.more, f.emptyAt = false, l.clock.now
			break
		}
		if n == len(f.buf) { // there is a backlog: fetch the next batch while this one is counted
			ahead := f.seat.Slots[(f.next+rule.MaxBatch)&(f.ring.Size()-1)*ring.SlotSize:]
			cpu.PrefetchRun(ahead[:min(len(ahead), rule.MaxBatch*ring.SlotSize)])
		}
		if valid := l.check(f, f.buf[:n]); valid > 0 {
			if f.marks&layout.MarkStated != 0 {
				l.readValues(f, f.buf[:valid])
			}
			f.pending = f.buf[:valid]
			if f.marks&layout.MarkEarly != 0 {
				l.keepEarly(f.pending)
			}
			f.more = valid < n || n == len(f.buf) || (f.next+uint64(n))&(f.ring.Size()-1) == 0
			if !f.more {
				f.emptyAt = l.clock.now
			}
			break
		}
		if l.isKill(&f.buf[0]) {
			l.readKill(f)
			break
		}
		if !l.pass(f, &f.buf[0]) {
			break
		}
	}
	return others
}

// check puts the leading events on the rule's clock, and returns how many there
// are before the first slot that is not one.
func (l *Loop) check(f *feed, events []rule.Event) int {
	f.marks = 0
	for i := 0; ; i++ {
		if n := f.convertStamps(events[i:], l.m.Units(), l.clock.horizon); n > 0 {
			i += n
			f.last = events[i-1].Time
		}
		if i == len(events) || !l.m.Valid(&events[i]) {
			return i
		}
		l.correct(f, &events[i])
		events[i].Seat, f.marks = uint16(f.index), f.marks|events[i].Marks
	}
}

// keepEarly holds the orders that are marked early before the start of counting, whatever
// became of their stamps. Their engine let them in with no regard to the limits.
func (l *Loop) keepEarly(events []rule.Event) {
	for i := range events {
		if e := &events[i]; e.Marks&layout.MarkEarly != 0 {
			e.Marks &^= layout.MarkEarly // the time now says it, to the journal too
			if from, _ := l.m.CountFrom(); e.Count < layout.CountContracts {
				e.Time = min(e.Time, max(from-1, 1))
			}
		}
	}
}

// earliest returns the first time that f's next stamp can have and need no correction.
func (f *feed) earliest() int64 { return max(f.last, f.emptyAt-maxLag) }

// convertStamps is check for as long as the stamps are in order and in the present.
func (f *feed) convertStamps(events []rule.Event, units uint32, horizon int64) int {
	earliest, offset, seat, marks := f.earliest(), f.offset, uint16(f.index), f.marks
	at := 0
	for end := len(events) * rule.EventSize; at < end; at += rule.EventSize {
		e := rule.EventAt(events, at)
		t := e.Time + offset
		if t < earliest || t > horizon || !e.Valid(units) {
			break
		}
		e.Time, e.Seat, earliest, marks = t, seat, t, marks|e.Marks
	}
	f.marks = marks
	return at / rule.EventSize
}

// take returns f's next n events, and notes that this round reads them.
func (l *Loop) take(f *feed, n int) []rule.Event {
	events := f.pending[:n]
	f.pending, f.next = f.pending[n:], f.next+uint64(n)
	last := &events[n-1]
	f.progress.Cursor, f.progress.Seq, f.progress.Last = f.next, last.Seq, max(f.progress.Last, last.Time)
	l.moved |= 1 << f.index
	return events
}

// merge takes the earliest of the pending events, until a ring that may hold
// earlier ones must be read again.
func (l *Loop) merge() []rule.Event {
	out, flooded := l.merged[:0], false
	// An honest backlog is at most a ring long. Past that, an engine is flooding
	// with stamps that stand still, and the others go first.
	for _, f := range l.polled {
		flooded = flooded || f.more
		if len(f.pending) > 0 && f.passed > f.ring.Size()*uint64(len(l.polled)-1) {
			out = append(out, l.take(f, min(len(f.pending), rule.MaxBatch/len(l.polled)))...)
			if endsInKill(out) {
				return out
			}
		}
	}
	out = out[:len(out)+l.takeEarliest(l.merged[len(out):])]
	for _, f := range l.polled {
		if !flooded || l.moved&(1<<f.index) != 0 && f.passed <= f.ring.Size()*uint64(len(l.polled)-1) {
			f.passed = 0
		} else if len(f.pending) > 0 {
			f.passed += uint64(len(out))
		}
	}
	return out
}

// takeEarliest is the heart of merge: it fills out as far as it can, and returns how far that is.
//
// Which ring comes next is as good as random, so a branch on it would often be mispredicted. An event's time
// and its ring are therefore one number, its key, and the rings' first keys are kept in order with no branch. Each
// choice must wait for the last, so each ring's second key is worked out beforehand, off that path.
func (l *Loop) takeEarliest(out []rule.Event) (n int) {
	const none = math.MaxUint64
	var firsts, seconds [layout.Seats]uint64
	var taken [layout.Seats]int
	var pending [layout.Seats][]rule.Event
	origin := int64(math.MaxInt64)
	for k, f := range l.polled {
		pending[k] = f.pending
		if len(f.pending) > 0 {
			origin = min(origin, f.pending[0].Time)
		}
	}
	keyOf := func(k uint64, i int) uint64 {
		if i >= len(pending[k]) {
			return none
		}
		return uint64(min(max(pending[k][i].Time-origin, 0), none/layout.Seats-1))*layout.Seats + k
	}
	for k := range uint64(len(l.polled)) {
		firsts[k], seconds[k] = keyOf(k, 0), keyOf(k, 1)
	}
	slices.Sort(firsts[:len(l.polled)])
	for earliest, rest := firsts[0], firsts[1:len(l.polled)]; n < len(out) && earliest != none; {
		k := earliest % layout.Seats
		i, key := taken[k], seconds[k]
		out[n] = pending[k][i]
		n, taken[k], seconds[k] = n+1, i+1, keyOf(k, i+2)
		if key == none && l.polled[k].more {
			break
		}
		earliest, key = min(key, rest[0]), max(key, rest[0])
		for j := 1; j < len(rest); j++ {
			rest[j-1], key = min(key, rest[j]), max(key, rest[j])
		}
		rest[len(rest)-1] = key
	}
	for k, f := range l.polled {
		if taken[k] > 0 {
			l.take(f, taken[k])
		}
	}
	return n
}

// pass deals with a slot that is not an event, in a round of its own. It returns
// false for garbage that lies where the engine has yet to write.
func (l *Loop) pass(f *feed, slot *rule.Event) bool {
	if slot.Count == layout.CountJoin && slot.Unit-1 < l.m.Units() {
		l.join(f, slot.Unit)
		return true
	}
	if staged := atomic.LoadUint64(&f.seat.Head) - f.next; staged-1 >= f.ring.Size() {
		return false
	}
	f.progress.Skipped++
	l.skip(f)
	return true
}

func (l *Loop) skip(f *feed) {
	f.next++
	f.progress.Cursor = f.next
	l.moved |= 1 << f.index
	l.finish()
}

// Drain counts everything that the engines had sent when it was called.
func (l *Loop) Drain() {
	var goals [layout.Seats]uint64
	for _, f := range l.polled {
		goals[f.index] = f.next + min(atomic.LoadUint64(&f.seat.Head)-f.next, f.ring.Size())
	}
	for _, f := range l.polled {
		for int64(f.next-goals[f.index]) < 0 {
			// Only a look at the ring itself can say that the rest is not published.
			at, looks := f.next, len(f.pending) == 0
			l.Step()
			if looks && f.next == at && len(f.pending) == 0 {
				break
			}
		}
	}
}
