package ring

import (
	"fmt"
	"runtime"
	"testing"

	"pgregory.net/rapid"
)

// message returns the one message that belongs at pos.
func message(pos uint64) Message {
	return Message{pos, ^pos, pos * 0x9e3779b97f4a7c15, pos * 0x2545f4914f6cdd1d & payload}
}

// reset makes the ring empty at pos.
func reset(r *Ring, pos uint64) {
	for i := range r.Size() {
		r.Commit(pos+i-r.Size(), 0)
	}
}

// emptyAt returns an empty ring of so many slots, and its cursor.
func emptyAt(slots int, pos uint64) (Ring, *uint64) {
	r, err := New(make([]byte, slots*SlotSize))
	if err != nil {
		panic(err)
	}
	if pos != 0 {
		reset(&r, pos)
	}
	return r, &pos
}

func produce(p *Producer, from, n uint64, wait func()) {
	for i := range n {
		for !p.Send(message(from + i)) {
			wait()
		}
	}
}

func consume(c *Consumer, from, n uint64, wait func()) (err error) {
	batch := make([]Message, 100)
	for i := uint64(0); i < n; {
		got := batch[:c.Receive(batch)]
		if len(got) == 0 {
			wait()
		}
		for _, m := range got {
			if want := message(from + i); m != want && err == nil {
				err = fmt.Errorf("message %d is %x, want %x", i, m, want)
			}
			i++
		}
	}
	return err
}

func TestBehavesAsAQueueAcrossWrapsAndRestarts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		size := rapid.SampledFrom([]uint64{2, 4, 16}).Draw(t, "size")
		// Stamps wrap after 2^16 laps, and positions at 2^64.
		start := rapid.SampledFrom([]uint64{0, size*((1<<16)-1) - 3, (size << 16) - 3, (1 << 32) - 3, (1 << 64) - 3}).Draw(t, "start")
		r, cursor := emptyAt(int(size), start)
		p, c, head, tail := NewProducer(r, cursor), NewConsumer(r, cursor), start, start
		t.Repeat(map[string]func(*rapid.T){
			"send": func(t *rapid.T) {
				for range rapid.IntRange(1, 20).Draw(t, "messages") {
					room := head-tail < size
					if p.Send(message(head)) != room {
						t.Fatalf("Send did not return %t with %d of %d slots taken", room, head-tail, size)
					} else if room {
						head++
					}
				}
			},
			"receive": func(t *rapid.T) {
				batch := make([]Message, rapid.IntRange(1, 20).Draw(t, "batch"))
				n := c.Receive(batch)
				if uint64(n) > head-tail || n == 0 && head != tail {
					t.Fatalf("received %d of %d", n, head-tail)
				}
				for _, m := range batch[:n] {
					if m != message(tail) {
						t.Fatalf("got %x at %d", m, tail)
					}
					tail++
				}
			},
			"producer dies while it writes": func(*rapid.T) {
				if head-tail < size {
					r.Stage(head, 1, 2, 3)
				}
				p = NewProducer(r, cursor)
			},
			"consumer restarts": func(*rapid.T) { c = NewConsumer(r, cursor) },
			"": func(t *rapid.T) {
				if _, published := r.Load(tail); published != (head != tail) || r.Damaged(tail) || *cursor != tail {
					t.Fatalf("at %d: published %t, damaged %t, cursor %d", tail, published, r.Damaged(tail), *cursor)
				}
			},
		})
	})
}

// The race detector can judge this one, because the slots are on the heap.
func TestBetweenGoroutines(t *testing.T) {
	const n = 300_000 // more than 2^16 laps
	start := ^uint64(0) - n/2
	r, cursor := emptyAt(4, start)
	go produce(NewProducer(r, cursor), start, n, runtime.Gosched)
	if err := consume(NewConsumer(r, cursor), start, n, runtime.Gosched); err != nil {
		t.Fatal(err)
	}
}

func TestStrayWrites(t *testing.T) {
	r, cursor := emptyAt(4, 0)
	r.slot(0).D = 0xdead << stampShift
	if _, ok := r.Load(0); ok || !r.Damaged(0) || r.Damaged(1) {
		t.Error("a slot with a foreign stamp should be unpublished and damaged, and no other")
	}
	p := NewProducer(r, cursor)
	produce(p, 0, 4, t.FailNow)
	*cursor = 1000
	if p.Send(message(4)) {
		t.Error("a cursor past the head let an unread message be overwritten")
	}
}

func TestNewRefusesBadMemory(t *testing.T) {
	mem := make([]byte, 256)
	for _, bad := range [][]byte{nil, mem[:32], mem[:65], mem[:96], mem[1:65]} {
		if _, err := New(bad); err == nil {
			t.Errorf("%d bytes were accepted", len(bad))
		}
	}
}

func TestNoAllocations(t *testing.T) {
	r, cursor := emptyAt(8, 0)
	p, c, batch := NewProducer(r, cursor), NewConsumer(r, cursor), make([]Message, 8)
	if n := testing.AllocsPerRun(100, func() {
		for p.Send(Message{}) {
		}
		c.Receive(batch)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
