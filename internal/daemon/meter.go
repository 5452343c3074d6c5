package daemon

import (
	"sync/atomic"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// A meter is how the hot thread times itself, with no allocation, lock or system call.
//
// It looks at the clock between two rounds, every 5 to 10 µs, and records every gap between two
// looks as a stall. So whatever holds the thread up is in some gap, and none can be missed. It
// also times a sample of the batches, from the stamp of the first event to the end of the round.
type meter struct {
	now     func() int64
	sent    func() (int64, bool) // loop.Loop.Sent
	maxWait int64

	last   int64 // the time of the last look
	stride int   // the work between two looks
	paces  uint
	armed  bool // the next batch is to be timed
	tally  *tally

	// The hot thread takes the empty tally at a look, and leaves the full one in exchange.
	// The watcher owns a tally from when it takes it from full until it puts it in empty.
	_           [128]byte
	empty, full atomic.Pointer[tally]
	_           [128]byte
}

// Work is counted in empty polls. These are rough, and the stride makes up for that.
const (
	roundWork = 16
	eventWork = 4
	yieldWork = 128 // an unpinned daemon's empty poll, with its housekeeping and its yield

	minStride, maxStride = 128, 4096
)

const (
	// A look costs about 40 ns, which is under 1% of the shortest gap that is aimed for.
	minGap, maxGap = int64(7 * time.Microsecond), int64(10 * time.Microsecond)
	// timeEvery is the number of looks for each batch that is timed, at most.
	timeEvery = 8
	// wakeSlack is how late a sleep may end, and still be only a sleep.
	wakeSlack = int64(time.Millisecond)
	// longestSample is the range of a histogram, which would drop a longer one.
	longestSample = int64(time.Hour)
)

// A tally is what the hot thread has recorded since the last exchange.
type tally struct {
	stalls, counts samples
	longStalls     int64
}

// samples are durations, each to within 1%, and the longest exactly.
type samples struct {
	histogram *hdrhistogram.Histogram
	longest   int64
}

func newSamples() samples { return samples{histogram: hdrhistogram.New(1, longestSample, 2)} }

func newTally() *tally { return &tally{stalls: newSamples(), counts: newSamples()} }

func (s *samples) record(d int64) {
	s.longest = max(s.longest, d)
	_ = s.histogram.RecordValue(min(max(d, 0), longestSample)) // it is in range
}

func (s *samples) add(other *samples) {
	if other.histogram.TotalCount() > 0 {
		s.longest = max(s.longest, other.longest)
		s.histogram.Merge(other.histogram)
	}
}

func (s *samples) reset() {
	s.longest = 0
	s.histogram.Reset()
}

func (m *meter) init(now func() int64, sent func() (int64, bool), maxWait int64) {
	m.now, m.sent, m.maxWait, m.stride, m.armed = now, sent, maxWait, maxStride/2, true
	m.tally = newTally()
	m.empty.Store(newTally())
}

// start is the first look.
func (m *meter) start() {
	m.sent()
	m.last = m.now()
}

// look records the time since the last look, and returns it.
func (m *meter) look() int64 {
	now := m.now()
	gap := now - m.last
	m.last = now
	m.stalled(gap)
	if next := m.empty.Load(); next != nil {
		m.empty.Store(nil)
		m.full.Store(m.tally)
		m.tally = next
	}
	return gap
}

func (m *meter) stalled(d int64) {
	m.tally.stalls.record(d)
	if d > m.maxWait {
		m.tally.longStalls++
	}
}

// pace is a look that has come due. It returns the work to do before the next.
func (m *meter) pace() (work int) {
	switch gap := m.look(); {
	case gap < minGap:
		m.stride = min(m.stride+m.stride/8, maxStride)
	case gap > maxGap:
		m.stride = max(m.stride-m.stride/8, minStride)
	}
	m.paces++
	if m.paces%timeEvery == 0 {
		m.arm()
	}
	return m.stride
}

func (m *meter) arm() {
	m.sent() // forget the last batch, which was not timed
	m.armed = true
}

// counted follows each round that read a slot.
func (m *meter) counted() {
	if m.armed {
		m.timeBatch()
	}
}

func (m *meter) timeBatch() {
	m.armed = false
	if sent, ok := m.sent(); ok {
		m.tally.counts.record(m.now() - sent)
	}
}

// slept follows a look and then a sleep of at most d. The sleep is no stall, but being late from it is.
func (m *meter) slept(d time.Duration) {
	now := m.now()
	if late := now - m.last - int64(d); late > min(wakeSlack, m.maxWait) {
		m.stalled(late)
	}
	m.last = now
	m.arm()
}
