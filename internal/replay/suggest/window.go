package suggest

import (
	"encoding/binary"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A window finds one count's peaks over several periods. They share one queue of
// the count's rises, which reaches back as far as the longest of them.
//
// An entry is a varint of the time since the one before, above two bits for its
// scale and one that says whether a varint of the amount follows.
type window struct {
	day     uint64 // the count since it was cleared
	spans   []span // by period
	longest *span  // nil if there is only the day, which needs no queue

	oldest, tail *chunk
	last         int64 // the time of the newest entry
}

// scales make the entries short where a recording's clock is coarse.
var scales = [4]int64{1, 1e3, 1e6, 1e9}

// A span is one period's view of the queue.
type span struct {
	period int64  // in nanoseconds; 0 for the day
	head   *chunk // with offset, the oldest entry inside the period
	offset int
	before int64  // the time of the entry before that one
	left   uint64 // the sum of the entries that have left the period

	peak   uint64
	peakAt int64
}

// A chunk is a piece of a queue, 256 bytes in all.
type chunk struct {
	next  *chunk
	used  uint8
	bytes [247]byte
}

func newWindow(periods []rule.Period) *window {
	first := new(chunk)
	w := &window{spans: make([]span, len(periods)), oldest: first, tail: first}
	for i, period := range periods {
		if s := &w.spans[i]; period != rule.Day {
			s.period = int64(period.Duration())
			if w.longest == nil || s.period > w.longest.period {
				w.longest = s
			}
		}
	}
	return w
}

// follow notes that the day's count is day at a time. It only rises, or returns to zero.
func (w *window) follow(at int64, day uint64) {
	if day <= w.day {
		w.day = day
		return
	}
	if w.day == 0 {
		w.restart(at)
	}
	if w.longest != nil {
		w.push(at, day-w.day)
	}
	w.day = day
	for i := range w.spans {
		s := &w.spans[i]
		s.expire(at)
		if day-s.left > s.peak {
			s.peak, s.peakAt = day-s.left, at
		}
	}
}

// restart empties the queue.
func (w *window) restart(at int64) {
	w.last = at
	for i := range w.spans {
		s := &w.spans[i]
		s.head, s.offset, s.before, s.left = w.tail, int(w.tail.used), at, 0
	}
}

func (w *window) push(at int64, amount uint64) {
	if int(w.tail.used) > len(w.tail.bytes)-2*binary.MaxVarintLen64 {
		w.tail.next = w.spare()
		w.tail = w.tail.next
	}
	gap, scale := uint64(at-w.last), uint64(0)
	for ; scale < 3 && gap%1000 == 0; scale++ {
		gap /= 1000
	}
	entries, code := w.tail.bytes[:w.tail.used], (gap<<3)|(scale<<1)
	if amount == 1 {
		entries = binary.AppendUvarint(entries, code)
	} else {
		entries = binary.AppendUvarint(binary.AppendUvarint(entries, code|1), amount)
	}
	w.tail.used, w.last = uint8(len(entries)), at
}

// spare returns an empty chunk: one that every span has passed, if there is one.
func (w *window) spare() *chunk {
	c := w.oldest
	if c == w.longest.head {
		return new(chunk)
	}
	w.oldest, c.next, c.used = c.next, nil, 0
	return c
}

// expire passes the entries that are a period old. The newest, at now, stops it.
func (s *span) expire(now int64) {
	for s.period != 0 {
		if s.offset == int(s.head.used) {
			s.head, s.offset = s.head.next, 0
		}
		code, n := binary.Uvarint(s.head.bytes[s.offset:])
		at, amount := s.before+int64(code>>3)*scales[(code>>1)&3], uint64(1)
		if at > now-s.period {
			return
		}
		s.offset += n
		if code&1 != 0 {
			amount, n = binary.Uvarint(s.head.bytes[s.offset:])
			s.offset += n
		}
		s.before, s.left = at, s.left+amount
	}
}
