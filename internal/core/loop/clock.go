package loop

import (
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// The windows follow a steady clock: the wall clock at the first start, carried on
// by the monotonic clock. An engine's stamp is used, to the nanosecond, if it
// agrees with that clock. Otherwise the event counts at about the time it was sent.
const (
	maxLead  = int64(time.Millisecond)      // how far a stamp may be ahead of the present
	maxLag   = int64(10 * time.Second)      // or behind the moment its ring was last empty
	maxSwap  = int64(10 * time.Millisecond) // or behind the stamp before it
	minStep  = int64(time.Millisecond)      // a smaller step of the wall clock is taken for noise
	stepWait = int64(time.Minute)           // how long a step must last before the calendar follows it
	tickLag  = int64(2 * time.Second)       // how long an idle daemon waits for the events before midnight
)

type clock struct {
	read   func() (wall, monotonic int64)
	events bool

	monotonic int64
	now       int64 // the steady clock, when it was last read; 0 under --clock events
	horizon   int64 // the latest stamp that is used as it is
	offset    int64 // from the wall clock to the steady clock
	steppedAt int64
}

// stamps is how one ring's times map to the rule's clock.
type stamps struct {
	offset, spare int64 // the one in use, and the wall clock's before it
	madeUp        bool  // offset is not one that the wall clock has had
	last          int64 // the time of its latest event
	emptyAt       int64 // every unread slot was published after this
}

func (l *Loop) startClock(opt Options) {
	c := &l.clock
	*c = clock{read: opt.Clock, events: opt.EventClock, horizon: rule.MaxTime, offset: l.m.Skew()}
	wall, monotonic := c.read()
	if c.events {
		l.arena.ClockBase = 0
		return
	}
	if l.arena.ClockBase == 0 {
		// If the wall clock went back while we were down, it has stepped.
		l.arena.ClockBase = max(wall+c.offset, l.m.Clock()) - monotonic
	}
	l.readClock()
}

// readClock reads the steady clock, and notices a step of the wall clock.
func (l *Loop) readClock() int64 {
	c := &l.clock
	wall, monotonic := c.read()
	c.monotonic = monotonic
	if c.events {
		return 0
	}
	base := l.arena.ClockBase
	if offset := base + monotonic - wall; abs(offset-c.offset) > minStep {
		// The thread may have been held up between its two clocks, so ask again.
		wall, monotonic = c.read()
		if abs(base+monotonic-wall-offset) < minStep/2 {
			c.offset, c.steppedAt = offset, monotonic
			if abs(offset-l.m.Skew()) <= minStep {
				c.offset = l.m.Skew() // it has stepped back again
			}
			atomic.StoreInt64(&l.arena.Stepped, l.m.Skew()-c.offset)
		}
	}
	c.now = base + monotonic
	c.horizon = c.now + maxLead
	return c.now
}

// now returns the time to put on a record, in Unix nanoseconds.
func (l *Loop) now() int64 {
	if t := max(l.m.Clock(), l.readClock()); t > 0 {
		return t - l.m.Skew()
	}
	wall, _ := l.clock.read()
	return wall
}

// correct gives a time to an event whose stamp did not fit at first sight.
func (l *Loop) correct(f *feed, e *rule.Event) {
	c, stamp := &l.clock, e.Time
	if c.events {
		e.Time += c.offset
		if stamp <= 0 || e.Time > rule.MaxTime || e.Marks&layout.MarkLate == 0 {
			e.Time = max(f.last, 1)
		}
		return
	}
	now := l.readClock()
	if e.Marks&layout.MarkLate != 0 {
		e.Time = min(max(stamp+c.offset, 1), now)
		return
	}
	for _, offset := range [...]int64{f.offset, c.offset, f.spare} {
		if t := stamp + offset; t >= max(f.last-maxSwap, f.emptyAt-maxLag) && t <= c.horizon {
			f.use(offset, f.madeUp && offset == f.offset)
			f.last = max(t, f.last)
			e.Time = f.last
			return
		}
	}
	// Later stamps keep their distance from this one, for as long as they fit. In a
	// backlog the earliest time that it can have had leaves them room.
	t := max(f.last, f.emptyAt)
	if stamp+f.offset > c.horizon && f.offset != c.offset {
		t = max(t, now)
	}
	store(&l.arena.Corrected, l.arena.Corrected+1)
	f.use(t-stamp, true)
	e.Time, f.last = t, t
}

// use changes the offset. A made-up one is not kept as the spare, where it would
// let stamps that stand still freeze a window.
func (s *stamps) use(offset int64, madeUp bool) {
	if offset != s.offset && !s.madeUp {
		s.spare = s.offset
	}
	s.offset, s.madeUp = offset, madeUp
}

// keepTime does what the passing of time calls for when no event comes to do it.
func (l *Loop) keepTime() {
	c, before := &l.clock, l.clock.now
	now := l.readClock()
	if c.events {
		return
	}
	for _, f := range l.polled {
		// A ring that has caught up tries the wall clock's own offset again.
		if f.offset != c.offset && f.emptyAt >= before {
			f.use(c.offset, false)
		}
	}
	// Either command is refused only while it cannot be recorded, and then comes round again.
	switch {
	case c.offset != l.m.Skew() && c.monotonic-c.steppedAt > stepWait:
		_, _ = l.Do(record.Record{Command: &rule.Command{Op: rule.OpSkew, Skew: c.offset}})
		atomic.StoreInt64(&l.arena.Stepped, l.m.Skew()-c.offset)
	case now-tickLag >= l.m.Boundary():
		l.Drain()
		if now-tickLag >= l.m.Boundary() {
			_, _ = l.do(record.Record{Command: &rule.Command{Op: rule.OpTick, Time: now - tickLag}})
		}
	}
}

func abs(n int64) int64 { return max(n, -n) }
