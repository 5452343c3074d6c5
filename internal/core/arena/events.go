package arena

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// An EventQueue carries events to the journal, each in the slot of its position.
// The hot thread never looks at the reader, who finds out if it was overtaken.
// Whole events are copied: to keep their values apart moves less memory, but was measured to take longer.
type EventQueue struct {
	trailer *Trailer
	slots   []rule.Event
}

// Put stores the events that follow the first position ones. They can be read
// once Trailer.Position has passed them.
func (q *EventQueue) Put(position uint64, events []rule.Event) {
	n := copy(q.slots[position&uint64(len(q.slots)-1):], events)
	copy(q.slots, events[n:])
}

// Get copies the events after the first from into buf. If some are gone, it
// starts later.
func (q *EventQueue) Get(from uint64, buf []rule.Event) (start uint64, n int) {
	size := uint64(len(q.slots))
	// A batch is written before it is published, so the newest slots are not safe.
	gone := func(position uint64) bool { return position+2*rule.MaxBatch > start+size }
	for start = max(from, atomic.LoadUint64(&q.trailer.EventsFrom)); ; {
		position := atomic.LoadUint64(&q.trailer.Position)
		if atomic.LoadUint64(&q.trailer.Journal) == 0 || start >= position {
			return max(start, position), 0
		}
		if gone(position) {
			start = position - size/2 // far enough from the writer to keep up again
		}
		// The writer may overtake this copy, so the position is checked again afterwards.
		n = cpu.CopyUnsynced(buf[:min(uint64(len(buf)), position-start)], q.slots[start&(size-1):])
		cpu.Fence()
		if !gone(atomic.LoadUint64(&q.trailer.Position)) {
			return start, n
		}
	}
}
