package main

import (
	"time"

	"github.com/RussellLuo/slidingwindow"
	"github.com/juju/ratelimit"
	"golang.org/x/time/rate"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// An order is what every contender is asked about. The time comes in both forms,
// so that nobody pays to convert it, and the unit is an index.
type order struct {
	time   time.Time
	nanos  int64
	unit   int
	count  rule.Count
	amount uint32
}

// A check counts an order, and reports whether it is within its limit.
type check func(o *order) bool

// A contender is a check by name.
type contender struct {
	name  string
	check check
}

// The names that the ratios look for.
const (
	ours     = "mwrp"
	juju     = "juju/ratelimit"
	inEngine = "mwrp's rule in the engine"
)

// countsPerUnit is the number of limiters that stand in for one unit.
const countsPerUnit = 5

var limiterNames = []string{"x/time/rate", juju, "slidingwindow"}

// newLimiters returns the three peers, each allowing limit a second for each count of each unit.
func newLimiters(units int, limit int64, start time.Time) []contender {
	n := units * countsPerUnit
	rates, buckets, windows := make([]*rate.Limiter, n), make([]*ratelimit.Bucket, n), make([]*slidingwindow.Limiter, n)
	clock := &givenClock{start}
	for i := range n {
		rates[i] = rate.NewLimiter(rate.Limit(limit), int(limit))
	}
	for i := range n {
		buckets[i] = ratelimit.NewBucketWithRateAndClock(float64(limit), limit, clock)
	}
	for i := range n {
		windows[i], _ = slidingwindow.NewLimiter(time.Second, limit, func() (slidingwindow.Window, slidingwindow.StopFunc) {
			return slidingwindow.NewLocalWindow()
		})
	}
	at := func(o *order) int { return int(o.count)*units + o.unit }
	return []contender{
		{limiterNames[0], func(o *order) bool { return rates[at(o)].AllowN(o.time, int(o.amount)) }},
		{limiterNames[1], func(o *order) bool {
			clock.now = o.time
			return buckets[at(o)].TakeAvailable(int64(o.amount)) == int64(o.amount)
		}},
		{limiterNames[2], func(o *order) bool { return windows[at(o)].AllowN(o.time, int64(o.amount)) }},
	}
}

// A givenClock hands juju/ratelimit the order's timestamp.
type givenClock struct{ now time.Time }

func (c *givenClock) Now() time.Time      { return c.now }
func (c *givenClock) Sleep(time.Duration) {}

// newRule returns our own rule as a check, with no daemon, no record and no recovery.
func newRule(units int, limit uint64, pool int) (contender, error) {
	policy := rule.DefaultPolicy()
	policy.CountOrdersFrom = 0
	for c := range rule.Count(countsPerUnit) {
		policy.Defaults[c].Limit = limit
	}
	m, err := rule.New(rule.Capacity{Units: units, PoolBytes: pool}, policy, zone.Load)
	for i := 0; i < units && err == nil; i++ {
		_, err = m.Do(&rule.Command{Op: rule.OpAddUnit, Target: unitName(i)})
		m.Commit()
	}
	var batch [1]rule.Event
	return contender{inEngine, func(o *order) bool {
		batch[0] = rule.Event{Time: o.nanos, Unit: uint32(o.unit + 1), Count: o.count, Amount: o.amount}
		m.Apply(batch[:])
		m.Commit()
		m.ClearChanges()
		return m.Open(batch[0].Unit)
	}}, err
}
