package daemon

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
)

// A fakeHeap collects when it is told to, or reaches its limit.
type fakeHeap struct {
	heapFacts
	needed uint64 // what a collection finds to be live
}

func (h *fakeHeap) read() heapFacts       { return h.heapFacts }
func (h *fakeHeap) setLimit(bytes uint64) { h.limit = bytes }
func (h *fakeHeap) collect()              { h.cycles, h.live, h.objects = h.cycles+1, h.needed, h.needed }

func (h *fakeHeap) allocate(bytes uint64) {
	h.objects += bytes
	if h.objects >= h.limit {
		h.collect()
	}
}

func TestGarbageIsCollectedOnlyInALull(t *testing.T) {
	heap, now, shown := &fakeHeap{needed: 1 << 20}, time.Now(), arena.Memory{}
	c := newCollector(heap, 0, true)
	expect := func(when string, after time.Duration, position, all, trading uint64) {
		t.Helper()
		now = now.Add(after)
		c.look(now, position, &shown)
		c.look(now, position, &shown)
		if shown.Collections != all || shown.WhileTrading != trading {
			t.Fatalf("%s there are %d collections, %d while trading; expected %d and %d", when, shown.Collections, shown.WhileTrading, all, trading)
		}
	}
	heap.allocate(dayRoom / 2)
	expect("at the start", 0, 0, 0, 0)
	expect("in trading", time.Hour, 5, 0, 0)
	expect("just short of a lull", lull-time.Second, 5, 0, 0)
	expect("in a lull", time.Second, 5, 1, 0)
	heap.allocate(worthCollecting / 2)
	expect("with little garbage", time.Hour, 5, 1, 0)

	heap.allocate(worthCollecting)
	c.look(now, 5, &shown)
	expect("when an event has run into one", 0, 6, 2, 1)
	heap.allocate(2 * dayRoom)
	expect("at the limit", time.Second, 7, 3, 2)
}

func TestALargeLiveHeapBringsNoStorm(t *testing.T) {
	heap, shown := &fakeHeap{}, arena.Memory{}
	c := newCollector(heap, 0, true)
	for i := range uint64(8 << 10) { // to 8 GiB, all of it live
		heap.needed += 1 << 20
		heap.allocate(1 << 20)
		c.look(time.Now(), i, &shown)
	}
	if shown.Collections == 0 || shown.Collections > 5 {
		t.Errorf("there were %d collections", shown.Collections)
	}
}

func TestTheOperatorsLimitStands(t *testing.T) {
	heap := &fakeHeap{heapFacts: heapFacts{limit: 1000}}
	c := newCollector(heap, 0, false)
	heap.allocate(1000)
	c.look(time.Now(), 0, &arena.Memory{})
	if heap.limit != 1000 {
		t.Errorf("the limit is %d", heap.limit)
	}
}
