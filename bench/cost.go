package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"
)

// The cost of a check is what it adds to an engine's time for an order. A timer around
// one call cannot resolve a few nanoseconds, so whole blocks of orders are timed, with and
// without the check, in shuffled turns. The engine is a stand-in that works through its book.
const (
	addedCost = "added to an engine's time for an order"

	blockOrders, turnBlocks = 500, 24
	roundLaps               = 12 // each gives every contender one turn
	bookWords               = (256 << 10) / 8

	noCheck = "the engine alone, with no check"
)

// A blockCheck is a check for a whole block's loop. It takes its arguments in registers.
type blockCheck func(unit int, now int64) bool

// A runner is a contender in the timing of blocks.
type runner struct {
	name  string
	units int
	rig   *rig              // the daemon that runs during its turn
	check func() blockCheck // is asked before each turn
	after func()            // if it is set
}

// A standIn is the engine around the checks.
type standIn struct {
	book    []uint64
	state   uint64
	random  uint32
	clock   givenClock // the time of the block, which costs a limiter nothing
	running *rig
	refused int
}

// match is the engine's own work for one order: eight visits to its book, each of which waits for the last.
func (e *standIn) match(book *[bookWords]uint64) {
	x := e.state
	for range 8 {
		x = x*6364136223846793005 + 1442695040888963407
		entry := &book[(x>>40)%bookWords]
		x += *entry
		*entry = x
	}
	e.state = x
}

// run gives the daemons' core to r. Every turn begins so, even with the same daemon, or the
// runners that need no change would have the advantage of one that has settled.
func (e *standIn) run(r *rig) {
	e.running.pause()
	e.running = r
	r.resume()
}

// turn returns the time for one order, as the median of the blocks. The first third warm the caches.
func (e *standIn) turn(r *runner) float64 {
	e.run(r.rig)
	var times [turnBlocks]float64
	check := r.check()
	for i := range times {
		times[i] = e.block(check, uint64(r.units))
	}
	if r.after != nil {
		r.after()
	}
	return (&figure{rounds: times[turnBlocks/3:]}).median()
}

func (e *standIn) block(check blockCheck, units uint64) float64 {
	e.clock.now = time.Now()
	book, random, now, start := (*[bookWords]uint64)(e.book), e.random, e.clock.now.UnixNano(), ticks()
	for i := range int64(blockOrders) {
		random = random*1664525 + 1013904223
		if !check(int((uint64(random)*units)>>32), now+i) {
			e.refused++
		}
		e.match(book)
	}
	e.random = random
	return nanos(ticks()-start) / blockOrders
}

func (s *suite) costs() error {
	e := &standIn{book: make([]uint64, bookWords)}
	field, err := s.newField(e)
	if err != nil {
		return err
	}
	for range s.rounds {
		s.costRound(e, field.runners)
		if err := s.costInC(e, field.shared); err != nil {
			return err
		}
	}
	if e.refused > 0 {
		err = fmt.Errorf("%d orders under their limit were refused", e.refused)
	}
	e.running.pause()
	return errors.Join(err, field.close())
}

// costRound adds, for each runner, the median of its differences from the first, which checks nothing.
func (s *suite) costRound(e *standIn, runners []*runner) {
	added, times := make([]figure, len(runners)), make([]float64, len(runners))
	for range s.size(roundLaps) {
		for _, i := range rand.Perm(len(runners)) {
			times[i] = e.turn(runners[i])
		}
		for i, t := range times {
			if i > 0 {
				t -= times[0]
			}
			added[i].rounds = append(added[i].rounds, t)
		}
	}
	for i, r := range runners {
		s.add(addedCost, r.name, "ns", added[i].median())
	}
}

// costInC has the C client do the same, as a further engine of the shared rig.
func (s *suite) costInC(e *standIn, r *rig) error {
	if s.native["gate"] == "" {
		return nil
	}
	e.run(r)
	out, err := s.runNative("gate", r.RunDir, gateUnits, s.size(roundLaps))
	if err != nil {
		return err
	}
	var sent uint64
	var order, fill, cross, crossFill float64
	if _, err := fmt.Sscan(out, &sent, &order, &fill, &cross, &crossFill); err != nil {
		return err
	}
	r.sent += sent
	for i, cost := range []float64{order, fill, cross, crossFill} {
		s.add(addedCost, "mwrp's C client, "+callNames[i], "ns", cost)
	}
	return nil
}
