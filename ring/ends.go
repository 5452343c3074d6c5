package ring

import (
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
)

// A Producer is the sending end of a ring.
type Producer struct {
	ring   Ring
	head   uint64
	end    uint64 // head may reach this without another look at cursor
	cursor *uint64
}

// NewProducer returns a producer that continues after the last published message.
func NewProducer(r Ring, cursor *uint64) *Producer {
	for {
		start := atomic.LoadUint64(cursor)
		head := start
		for ; head-start < r.Size(); head++ {
			if _, ok := r.Load(head); !ok {
				return &Producer{ring: r, head: head, end: head, cursor: cursor}
			}
		}
		if atomic.LoadUint64(cursor) == start {
			return &Producer{ring: r, head: head, end: head, cursor: cursor}
		}
	}
}

// Send publishes m, or returns false if the ring is full.
func (p *Producer) Send(m Message) bool {
	head := p.head
	if head == p.end {
		cursor := atomic.LoadUint64(p.cursor) // pairs with the store in Receive
		if head-cursor >= p.ring.Size() {
			return false // full, or the cursor is garbage
		}
		p.end = cursor + p.ring.Size()
	}
	p.ring.Stage(head, m.A, m.B, m.C)
	p.ring.Commit(head, m.D)
	p.head = head + 1
	return true
}

// A Consumer is the receiving end of a ring.
type Consumer struct {
	ring   Ring
	next   uint64
	cursor *uint64
}

// NewConsumer returns a consumer that continues at *cursor.
func NewConsumer(r Ring, cursor *uint64) *Consumer {
	return &Consumer{ring: r, next: atomic.LoadUint64(cursor), cursor: cursor}
}

// Receive moves up to len(batch) messages into batch, and returns how many.
func (c *Consumer) Receive(batch []Message) int {
	n := c.ring.Read(c.next, batch)
	if n > 0 {
		c.next += uint64(n)
		cpu.StoreRelease(c.cursor, c.next) // pairs with the load in Send
	}
	return n
}

// Read copies the published messages from pos on into batch, and returns how
// many. Their slots stay taken until the cursor passes them.
func (r *Ring) Read(pos uint64, batch []Message) int {
	// Stopping at the end of the lap keeps the stamp the same throughout.
	batch = batch[:min(uint64(len(batch)), r.Size()-pos&r.mask)]
	stamp, slots := r.stamp(pos), unsafe.Slice(r.slot(pos), len(batch))
	for i := range batch {
		s := &slots[i]
		d := atomic.LoadUint64(&s.D) ^ stamp // pairs with the store in Commit
		if d > payload {
			return i
		}
		m := &batch[i]
		m.A, m.B, m.C, m.D = s.A, s.B, s.C, d
	}
	return len(batch)
}
