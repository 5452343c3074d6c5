package enginetest

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A clock is the test's time. The daemon takes the latest stamp or command for the present,
// so the two agree only for as long as the engines stamp with this clock. stamps.go sees to that.
type clock struct {
	host  bool // it is the host's, and only zone is used
	zone  *time.Location
	now   atomic.Int64
	shown map[int64]bool // every value that now has had
}

func (c *clock) init(opt Options, zone *time.Location) error {
	c.host, c.zone, c.shown = opt.HostClock, zone, map[int64]bool{}
	switch {
	case c.host && !opt.Time.IsZero():
		return errors.New("the host's clock cannot be set: leave out either Time or HostClock")
	case opt.Time.IsZero():
		return c.set(time.Date(2016, time.July, 25, 10, 0, 0, 0, zone))
	}
	return c.set(opt.Time)
}

func (c *clock) set(t time.Time) error {
	now, err := stampOf(t)
	if err == nil {
		c.shown[now] = true
		c.now.Store(now)
	}
	return err
}

// stampOf returns t in Unix nanoseconds, if the rule can hold it.
func stampOf(t time.Time) (int64, error) {
	if !t.After(time.Unix(0, 0)) || t.After(time.Unix(0, rule.MaxTime)) {
		return 0, fmt.Errorf("%v is out of range: expected the years 1970 to 2115", t)
	}
	return t.UnixNano(), nil
}

// Now returns the test's time, in the exchange's zone. Give it to the engine in place of [time.Now].
// An engine whose stamps are not times that Now has shown fails the test, unless [Options.HostClock] is set.
// That happens at the next call or at the test's end, with a message that names the engine and the event.
func (d *Daemon) Now() time.Time {
	if d.clock.host {
		return time.Now().In(d.clock.zone)
	}
	return time.Unix(0, d.clock.now.Load()).In(d.clock.zone)
}

// Advance moves the test's clock forward. Events leave their periods, planned limits
// take effect, and at the exchange's midnight the counts return to zero.
func (d *Daemon) Advance(by time.Duration) {
	d.t.Helper()
	d.must("Advance", d.advance(by))
}

func (d *Daemon) advance(by time.Duration) error {
	switch {
	case d.clock.host:
		return errors.New("the host's clock cannot be moved: leave out Options.HostClock, and have the engine stamp with Daemon.Now")
	case by < 0:
		return fmt.Errorf("the clock cannot go back by %v", -by)
	}
	// The test's clock goes first, so that a busy engine's stamps are never behind the daemon's present.
	if err := d.clock.set(d.Now().Add(by)); err != nil || d.stop == nil {
		return err
	}
	return d.tick()
}

// tick brings the daemon to the test's time.
func (d *Daemon) tick() error {
	_, err := d.do(rule.Command{Op: rule.OpTick})
	return err
}
