package daemon

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/sched"
)

// A meterRig is a meter and its window on a clock that the test moves. max_wait is 2 ms.
type meterRig struct {
	meter
	window       *latencyWindow
	clock, stamp int64
	shown        arena.Latency
}

func newMeterRig() *meterRig {
	r := &meterRig{window: newLatencyWindow(0)}
	r.init(func() int64 { return r.clock }, func() (stamp int64, ok bool) {
		stamp, r.stamp = r.stamp, 0
		return stamp, stamp != 0
	}, int64(2*time.Millisecond))
	r.start()
	return r
}

func (r *meterRig) pass(d time.Duration) {
	r.clock += int64(d)
	r.pace()
}

// publish shows all that has been recorded, at the cost of one look with no gap.
func (r *meterRig) publish() arena.Latency {
	r.window.update(&r.meter, r.clock, &r.shown)
	r.look()
	r.window.update(&r.meter, r.clock, &r.shown)
	return r.shown
}

func near(got int64, want time.Duration) bool {
	return got >= int64(want) && got <= int64(want+want/100)
}

func TestStallsAreShownForAMinuteAndTheLongestForGood(t *testing.T) {
	r := newMeterRig()
	for gap, n := range map[time.Duration]int{8 * time.Microsecond: 9800, 50 * time.Microsecond: 150, time.Millisecond: 48, 3 * time.Millisecond: 1} {
		for range n {
			r.pass(gap)
		}
	}
	l := r.publish()
	if s := l.Stall; s.Samples != 10000 || !near(s.P50, 8*time.Microsecond) || !near(s.P99, 50*time.Microsecond) || !near(s.P999, time.Millisecond) || s.Max != 3e6 {
		t.Errorf("the stalls are %+v", s)
	}
	if l.LongStalls != 1 || l.LongestStall != 3e6 || l.Count.Samples != 0 {
		t.Errorf("got %+v", l)
	}
	for _, step := range []struct {
		sleep time.Duration
		max   int64
	}{{55 * time.Second, 3e6}, {5 * time.Second, 0}} {
		r.clock += int64(step.sleep)
		r.slept(step.sleep)
		if l := r.publish(); l.Stall.Max != step.max || l.LongestStall != 3e6 || l.LongStalls != 1 || l.Window < 50e9 || l.Window > 60e9 {
			t.Errorf("at %s: %+v", time.Duration(r.clock), l)
		}
	}
}

func TestAStallBeyondTheHistogramIsNotDropped(t *testing.T) {
	r := newMeterRig()
	r.pass(100 * time.Hour)
	if l := r.publish(); l.Stall.Samples != 2 || l.Stall.Max != int64(100*time.Hour) || l.LongStalls != 1 {
		t.Errorf("got %+v", l)
	}
}

func TestASleepIsNoStallButOversleepingIs(t *testing.T) {
	r := newMeterRig()
	r.clock += int64(maxSleep + 100*time.Microsecond)
	r.slept(maxSleep)
	if l := r.publish(); l.LongestStall != 0 {
		t.Errorf("after a sleep: %+v", l)
	}
	r.clock += int64(maxSleep + time.Second)
	r.slept(maxSleep)
	if l := r.publish(); l.LongestStall != 1e9 || l.LongStalls != 1 {
		t.Errorf("after oversleeping: %+v", l)
	}
}

func TestBatchesAreSampledAndAnOldStampIsNotUsed(t *testing.T) {
	r := newMeterRig()
	for range 10 * timeEvery {
		r.pass(8 * time.Microsecond)
		for range 5 {
			r.stamp = r.clock - 200
			r.counted()
		}
	}
	for range timeEvery {
		r.pass(8 * time.Microsecond)
	}
	r.counted() // a round that read only a slot that is no event
	if s := r.publish().Count; s.Samples != 11 || s.Max != 200 || s.P50 != 200 {
		t.Errorf("got %+v", s)
	}
}

func TestLooksComeAtTheirPaceOnAnyProcessor(t *testing.T) {
	for _, poll := range []time.Duration{2, 5, 50} {
		r := newMeterRig()
		for range 100 {
			r.pass(time.Duration(r.stride) * poll)
		}
		if gap := int64(r.stride) * int64(poll); gap < minGap || gap > maxGap {
			t.Errorf("with a poll of %s the gap is %d ns", poll, gap)
		}
	}
}

func TestMeasuringAllocatesNothing(t *testing.T) {
	r := newMeterRig()
	if n := testing.AllocsPerRun(100, func() {
		r.pass(time.Duration(sliceLength))
		r.arm()
		r.stamp = 1
		r.counted()
		r.publish()
	}); n > 0 {
		t.Errorf("it allocates %v times", n)
	}
}

// BenchmarkLook is what the meter costs in each gap, under a flow that it samples as often as it can.
func BenchmarkLook(b *testing.B) {
	var m meter
	m.init(sched.Now, func() (int64, bool) { return 1, true }, int64(time.Millisecond))
	m.start()
	for b.Loop() {
		m.pace()
		m.counted()
	}
}
