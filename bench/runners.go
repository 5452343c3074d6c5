package main

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/juju/ratelimit"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// The runners that cost.go times.
const (
	oursShared = ours + ", 4 engines"
	lastN      = "the times of the last N orders"
	bareSlot   = "writing the slot and nothing else"

	sharedEngines = 4
	manyUnits     = 10_000
	fillSize      = 5
	fillValue     = 1250
)

var callNames = [...]string{"an order", "a fill", "a cross", "a fill of two sides", "a sized order", "a valued fill"}

const sizedOrder, valuedFill = 4, 5 // in callNames

// Rows of the limits table that every unit of a rig has, without their target.
var (
	sizeLimits   = []string{"max-quantity,1000,,,", "max-notional,1000000000,,,", "trades,20000,1,block,", "notional,10000000000,1,block,"}
	plannedLimit = []string{"orders-simple,100,1,block,2100-01-01"}
)

// A field is the runners, and the daemons behind them, which are as shipped but for their limits and groups.
type field struct {
	runners []*runner
	rigs    []*rig
	forC    *rig        // its own three engines are idle
	seat    *shm.Region // that the bare slots are written to
}

func (s *suite) newField(e *standIn) (*field, error) {
	f := &field{}
	for _, set := range []setup{
		{units: gateUnits}, {units: gateUnits}, {units: gateUnits, engines: sharedEngines}, {units: gateUnits, engines: sharedEngines, group: 10},
		{units: gateUnits, engines: sharedEngines, limit: gateLimit / 10, seconds: "1"}, {units: manyUnits, engines: sharedEngines},
		{units: gateUnits, engines: sharedEngines - 1},
		{units: gateUnits, engines: sharedEngines, rows: sizeLimits}, {units: gateUnits, engines: sharedEngines, rows: plannedLimit},
	} {
		set.maxWait = time.Minute // a stall is a cost, and not a cheap refusal
		r, err := s.newRig(set)
		if err != nil {
			return nil, err
		}
		for _, gate := range r.gates { // a first order takes the lease, and is no part of the usual cost
			for _, unit := range r.units {
				gate.Order(unit, engine.Simple, time.Now().UnixNano(), r.next())
			}
		}
		r.sent = r.seq
		r.pause()
		f.rigs = append(f.rigs, r)
	}
	lone, bare, shared, grouped, low, many := f.rigs[0], f.rigs[1], f.rigs[2], f.rigs[3], f.rigs[4], f.rigs[5]
	f.forC, e.running = f.rigs[6], lone
	lone.resume()
	inside := func(name string, units int, check blockCheck) {
		f.runners = append(f.runners, &runner{name: name, units: units, rig: lone, check: func() blockCheck { return check }})
	}
	f.runners = append(f.runners, lone.runner(ours, 0), shared.runner(oursShared, 0))
	o := &order{amount: 1}
	for _, c := range newLimiters(gateUnits, gateLimit, time.Now()) {
		check := func(unit int, _ int64) bool {
			o.unit, o.time = unit, e.clock.now
			return c.check(o)
		}
		if c.name == juju { // the one to beat, so it is spared the detour
			check = newJuju(gateUnits, &e.clock)
		}
		inside(c.name, gateUnits, check)
	}
	inside(lastN, gateUnits, newLastN(gateUnits, gateLimit))
	err := f.addBareSlot(bare)
	for call := 1; call < len(callNames); call++ {
		f.runners = append(f.runners, shared.runner(oursShared+", "+callNames[call], call))
	}
	f.runners = append(f.runners, grouped.runner(oursShared+", groups of 10", 0), low.runner(oursShared+", a limit of 2,000", 0), many.runner(withUnits(oursShared, manyUnits), 0))
	sized, planned := f.rigs[7], f.rigs[8]
	f.runners = append(f.runners, sized.runner(oursShared+", an order under both caps", sizedOrder),
		sized.runner(oursShared+", a fill under trades and notional", valuedFill), planned.runner(oursShared+", an order before a planned lower limit", 0))
	inside(withUnits(juju, manyUnits), manyUnits, newJuju(manyUnits, &e.clock))
	return f, err
}

// runner makes one of the calls in callNames. The rig's engines take it in turns, so that all of them hold leases.
// One engine makes all the calls of a turn, so no two ever contend for a cache line.
// If this were inlined, the calls inside its closures would not be, as they are in an engine.
//
//go:noinline
func (r *rig) runner(name string, call int) *runner {
	turns, first, units := 0, uint64(0), len(r.units)
	check := func() blockCheck {
		gate := r.gates[turns%len(r.gates)]
		turns, first = turns+1, r.seq
		// newRig has checked that units are numbered from 1. A cross is with the unit at the other end.
		return [...]blockCheck{
			func(u int, now int64) bool {
				return gate.Order(engine.Unit(u+1), engine.Simple, now, r.next()) == engine.Accepted
			},
			func(u int, now int64) bool {
				return !gate.Fill(engine.Unit(u+1), engine.Simple, fillSize, now, r.next())
			},
			func(u int, now int64) bool {
				return gate.Cross(engine.Unit(u+1), engine.Unit(units-u), engine.Simple, now, r.next()) == engine.Accepted
			},
			func(u int, now int64) bool {
				return !gate.CrossFill(engine.Unit(u+1), engine.Unit(units-u), engine.Simple, fillSize, now, r.next())
			},
			func(u int, now int64) bool {
				return gate.OrderSized(engine.Unit(u+1), engine.Simple, fillSize, fillValue, now, r.next()) == engine.Accepted
			},
			func(u int, now int64) bool {
				return !gate.FillValued(engine.Unit(u+1), engine.Simple, fillSize, fillValue, now, r.next())
			},
		}[call]
	}
	return &runner{name: name, units: units, rig: r, check: check, after: func() { r.sent += r.seq - first }}
}

// addBareSlot adds the floor of any sidecar: the slot goes to a ring that a daemon is reading, with no check at all.
func (f *field) addBareSlot(r *rig) error {
	region, seat, err := regions.OpenSeat(r.RunDir, 0, r.table, true)
	if err != nil {
		return err
	}
	slots := seat.Ring
	check := func(u int, now int64) bool {
		head := r.sent // the rig has one seat, so that is its position
		slots.Stage(head, uint64(now), head+1, uint64(u+1))
		slots.Commit(head, (layout.CountOrders<<layout.SlotCountShift)|1)
		r.sent = head + 1
		return true
	}
	awaitRoom := func() blockCheck {
		for r.sent-r.cursor() > slots.Size()-turnBlocks*blockOrders {
			r.failIfGone()
		}
		return check
	}
	f.seat = region
	f.runners = append(f.runners, &runner{name: bareSlot, units: gateUnits, rig: r, check: awaitRoom, after: func() { atomic.StoreUint64(&seat.Head, r.sent) }})
	return nil
}

func (f *field) close() (err error) {
	for _, r := range f.rigs {
		err = errors.Join(err, r.close())
	}
	return errors.Join(err, f.seat.Close())
}

func newJuju(units int, clock *givenClock) blockCheck {
	clock.now = time.Now()
	buckets := make([]*ratelimit.Bucket, units)
	for i := range buckets {
		buckets[i] = ratelimit.NewBucketWithRateAndClock(gateLimit, gateLimit, clock)
	}
	return func(unit int, _ int64) bool { return buckets[unit].TakeAvailable(1) == 1 }
}

// newLastN keeps the times of each unit's latest orders, as many as its limit. A new one is within the limit
// if the oldest of them has left the period. That is exact, but cannot count contracts or another engine's orders.
func newLastN(units, limit int) blockCheck {
	times, oldest := make([]int64, units*limit), make([]int32, units)
	clear(times) // takes the page faults now
	return func(unit int, now int64) bool {
		i := int(oldest[unit])
		entry := &times[unit*limit+i]
		within := *entry <= now-int64(time.Second)
		*entry = now
		if i+1 == limit {
			i = -1
		}
		oldest[unit] = int32(i + 1)
		return within
	}
}
