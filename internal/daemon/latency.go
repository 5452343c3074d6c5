package daemon

import (
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
)

// The window is so many slices of time, the newest of which is still filling.
const (
	windowSlices = 6
	sliceLength  = int64(10 * time.Second)
)

// A latencyWindow gathers the meter's tallies on the watcher's thread, and publishes the last minute of them.
type latencyWindow struct {
	slices  [windowSlices]*tally
	sum     *tally // of the slices
	started int64
	newest  int64 // the number of the slice that is filling, counted from started
}

func newLatencyWindow(now int64) *latencyWindow {
	w := &latencyWindow{sum: newTally(), started: now}
	for i := range w.slices {
		w.slices[i] = newTally()
	}
	return w
}

func (t *tally) add(other *tally) {
	t.stalls.add(&other.stalls)
	t.counts.add(&other.counts)
}

func (t *tally) reset() {
	t.stalls.reset()
	t.counts.reset()
	t.longStalls = 0
}

// update never waits for the hot thread: it takes the tally that was given up since the last call.
func (w *latencyWindow) update(m *meter, now int64, shown *arena.Latency) {
	w.slide((now - w.started) / sliceLength)
	if t := m.full.Swap(nil); t != nil {
		w.slices[w.newest%windowSlices].add(t)
		w.sum.add(t)
		longest, long := t.stalls.longest, t.longStalls
		t.reset()
		m.empty.Store(t)

		atomic.StoreInt64(&shown.LongestStall, max(longest, atomic.LoadInt64(&shown.LongestStall)))
		if long > 0 {
			atomic.StoreInt64(&shown.LongStallAt, time.Now().UnixNano())
			atomic.AddInt64(&shown.LongStalls, long)
		}
	}
	atomic.StoreInt64(&shown.Window, now-w.started-max(w.newest-windowSlices+1, 0)*sliceLength)
	w.sum.stalls.publish(&shown.Stall)
	w.sum.counts.publish(&shown.Count)
}

// slide makes the slice of this number the newest, and forgets those that it pushes out.
func (w *latencyWindow) slide(to int64) {
	if to == w.newest {
		return
	}
	for i := max(w.newest, to-windowSlices) + 1; i <= to; i++ {
		w.slices[i%windowSlices].reset()
	}
	w.newest = to
	w.sum.reset()
	for _, slice := range w.slices {
		w.sum.add(slice)
	}
}

func (s *samples) publish(to *arena.Spread) {
	n := s.histogram.TotalCount()
	if n > 0 {
		// A histogram answers with the top of a bucket, which may be above every sample.
		at := func(percent float64) int64 { return min(s.histogram.ValueAtQuantile(percent), s.longest) }
		atomic.StoreInt64(&to.P50, at(50))
		atomic.StoreInt64(&to.P99, at(99))
		atomic.StoreInt64(&to.P999, at(99.9))
		atomic.StoreInt64(&to.Max, s.longest)
	}
	atomic.StoreInt64(&to.Samples, n)
}
