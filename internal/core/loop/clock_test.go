package loop_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// A trader is unit A, with a limit of 12 orders a second and 10 as its usual pace.
type trader struct {
	*heap.Rig
	t *testing.T
	g *gate.Gate
}

func newTrader(t *testing.T) trader {
	s := heap.Settings(12, 1)
	s.Limits = append(s.Limits, rule.LimitRow{Target: "B", Limit: rule.Limit{Limit: 1e6, Period: rule.Day, Action: rule.Block}})
	r := heap.NewRig(t, 4096, s).Up()
	return trader{r, t, r.Gate(0)}
}

// steady trades at the usual pace, which must never be refused.
func (r trader) steady(d time.Duration) {
	r.t.Helper()
	for ; d > 0; d -= 100 * time.Millisecond {
		r.Pass(100 * time.Millisecond)
		r.Run()
		r.order(r.Wall)
	}
}

func (r trader) order(stamp int64) {
	r.t.Helper()
	want(r.t, "verdict at the usual pace", r.g.Order(heap.A, 0, stamp, 0), gate.Accepted)
	r.Run()
}

func (r trader) idle(d time.Duration) {
	for ; d > 0; d -= time.Second {
		r.Pass(time.Second)
		r.Run()
	}
}

// stillExact shows that the window is neither frozen nor wiped.
func (r trader) stillExact() {
	r.t.Helper()
	r.steady(3 * time.Second)
	want(r.t, "count at the usual pace", r.Count(heap.A, rule.OrdersSimple), 10)
	for range 3 {
		r.order(r.Wall)
	}
	want(r.t, "verdict after a burst", r.g.Order(heap.A, 0, r.Wall, 0), gate.Limit)
}

func TestHonestStampsAreUsedToTheNanosecond(t *testing.T) {
	r := newTrader(t)
	var stamps []int64
	for i := range 200 {
		r.Pass(time.Duration(i*i*i*977 + 1))
		stamps = append(stamps, r.Wall)
		r.g.Order(heap.B, 0, r.Wall, 0)
		switch i % 50 {
		case 20:
			r.Loop = nil
		case 40:
			r.Up()
		}
		if i%3 == 0 {
			r.Run()
		}
	}
	r.Run()
	want(t, "events", len(r.Journal(0)), len(stamps))
	for i, e := range r.Journal(0) {
		want(t, "time", e.Time, stamps[i])
	}
	want(t, "corrected", r.Arena.Corrected, 0)
}

func TestWallClockSteps(t *testing.T) {
	steps := []time.Duration{5 * time.Millisecond, 700 * time.Millisecond, 5 * time.Second, time.Hour, 400 * 24 * time.Hour}
	for name, around := range map[string]func(r trader, step func()){
		"busy": func(_ trader, step func()) { step() },
		"idle": func(r trader, step func()) { r.idle(20 * time.Second); step(); r.idle(2 * time.Second) },
		"down": func(r trader, step func()) {
			r.Loop = nil
			for i := range 40 {
				r.Pass(500 * time.Millisecond)
				if i == 20 {
					step()
				}
				r.g.Order(heap.A, 0, r.Wall, 0) // until its ceiling
			}
			r.Up()
			r.idle(time.Second)
		},
	} {
		for i := range 4 * len(steps) {
			step, brief := steps[i/4]*time.Duration(1-i&2), i&1 == 0
			t.Run(fmt.Sprintf("%s by %s brief %t", name, step, brief), func(t *testing.T) {
				r := newTrader(t)
				r.g.Order(heap.B, 0, r.Wall, 0)
				r.steady(2 * time.Second)
				around(r, func() { r.Wall += int64(step) })
				r.steady(3 * time.Second)
				if brief {
					around(r, func() { r.Wall -= int64(step) })
					step = 0
				}
				r.steady(62 * time.Second)
				r.stillExact()
				want(t, "skew", r.Loop.View().Skew(), -int64(step))
				want(t, "the day's count is kept", r.Count(heap.B, rule.OrdersSimple) == 1, step < 12*time.Hour)
			})
		}
	}
}

func TestOneWildStamp(t *testing.T) {
	noon := newTrader(t).Wall
	for _, stamp := range []int64{0, -1, math.MinInt64, math.MaxInt64, noon - int64(time.Hour), noon + int64(5*time.Second), noon + int64(48*time.Hour)} {
		r := newTrader(t)
		r.g.Order(heap.B, 0, r.Wall, 0)
		r.steady(2 * time.Second)
		r.order(stamp)
		want(t, "count with the wild order", r.Count(heap.A, rule.OrdersSimple), 11)
		r.stillExact()
		want(t, "corrected", r.Arena.Corrected, 1)
		want(t, "the day's count", r.Count(heap.B, rule.OrdersSimple), 1)
	}
}

func TestAnEngineWithABrokenClockIsCountedByTheDaemons(t *testing.T) {
	for name, stamp := range map[string]func(wall int64) int64{
		"always 0":       func(int64) int64 { return 0 },
		"an hour ahead":  func(wall int64) int64 { return wall + int64(time.Hour) },
		"an hour behind": func(wall int64) int64 { return wall - int64(time.Hour) },
		"in seconds":     func(wall int64) int64 { return wall / 1e9 },
		"in millis":      func(wall int64) int64 { return wall / 1e6 },
	} {
		t.Run(name, func(t *testing.T) {
			r := newTrader(t)
			for range 300 {
				r.Pass(100 * time.Millisecond)
				r.Run()
				r.Run()
				r.order(stamp(r.Wall))
			}
			r.stillExact()
		})
	}
}

func TestABacklogCountsAtItsOwnTimes(t *testing.T) {
	r := newTrader(t)
	r.steady(time.Second)
	r.Loop = nil
	for range 1000 { // 100,000 contracts a second, which is the limit
		r.Pass(time.Second / 4)
		r.g.Fill(heap.A, 0, 25_000, r.Wall, 0)
	}
	r.Pass(time.Hour)
	r.Up().Loop.Housekeep(1)
	r.Run()
	want(t, "events", r.Arena.Position, 1010)
	want(t, "corrected", r.Arena.Corrected, 0)
	want(t, "triggers", r.Loop.View().Stats().Triggers, 0)
}

func TestMidnightComesWhileIdle(t *testing.T) {
	r := newTrader(t)
	r.Pass(12*time.Hour - time.Second)
	r.Run()
	r.g.Order(heap.B, 0, r.Wall, 0)
	r.Do(rule.Command{Op: rule.OpKill, Target: "A", Limit: rule.Limit{Action: rule.Block}})
	straggler := r.Wall
	r.idle(2 * time.Second)
	r.g.Order(heap.B, 0, straggler, 0)
	r.Run()
	want(t, "count just after midnight", r.Count(heap.B, rule.OrdersSimple), 2)
	r.idle(2 * time.Second)
	want(t, "count", r.Count(heap.B, rule.OrdersSimple), 0)
	want(t, "verdict", r.g.Order(heap.A, 0, r.Wall, 0), gate.Kill)
}
