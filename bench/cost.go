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
//
// Three things move these figures. A busy host makes them all several times higher. On some processors a check
// with more than about ten stores adds 2 ns at once, and an engine's own stores count towards that. And a stand-in
// that makes as many visits, but chooses them by other arithmetic, can double gate_vs_limiter.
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

// run gives the daemons' core to r, and returns when r is polling. It does not sleep
// meanwhile, or the turn would begin on a core that had been idle.
func (e *standIn) run(r *rig) {
	if e.running != r {
		e.running.stop()
		e.running = r
		r.wake()
	}
	for beat := r.heartbeat(); beat == r.heartbeat(); {
		r.failIfGone()
	}
}

// turn returns the engine's time for an order with no check, and what r's check adds to it. The machine's speed
// changes from one moment to the next, so the two are timed together, and each is first half of the time.
func (e *standIn) turn(r *runner) (alone, added float64) {
	e.run(r.rig)
	checks := [2]blockCheck{func(int, int64) bool { return true }, r.check()}
	var times [2]float64
	for _, i := range rand.Perm(len(checks)) {
		var blocks [turnBlocks]float64
		for k := range blocks {
			blocks[k] = e.block(checks[i], uint64(r.units))
		}
		times[i] = (&figure{rounds: blocks[turnBlocks/3:]}).median() // the first third warm the caches
	}
	if r.after != nil {
		r.after()
	}
	return times[0], times[1] - times[0]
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
		if err := s.costInC(e, field.forC); err != nil {
			return err
		}
	}
	if e.refused > 0 {
		err = fmt.Errorf("%d orders under their limit were refused", e.refused)
	}
	e.running.pause()
	return errors.Join(err, field.close())
}

// costRound gives each runner its turns, and adds their medians.
func (s *suite) costRound(e *standIn, runners []*runner) {
	var alone figure
	added := make([]figure, len(runners))
	for range s.size(roundLaps) {
		for _, i := range rand.Perm(len(runners)) {
			without, more := e.turn(runners[i])
			alone.rounds, added[i].rounds = append(alone.rounds, without), append(added[i].rounds, more)
		}
	}
	s.add(addedCost, noCheck, "ns", alone.median())
	for i, r := range runners {
		s.add(addedCost, r.name, "ns", added[i].median())
	}
}

// costInC has the C client do the same, as a fourth engine.
func (s *suite) costInC(e *standIn, r *rig) error {
	if s.native["gate"] == "" {
		return nil
	}
	e.run(r)
	costs, err := r.roundOf(func() (string, error) { return s.runNative("gate", r.RunDir, gateUnits, s.size(roundLaps)) })
	if err != nil {
		return err
	}
	s.addCalls(addedCost, cClient, costs)
	return nil
}

// roundOf runs a round of a contender in another language, and returns the costs of the first four of callNames.
func (r *rig) roundOf(run func() (string, error)) (costs [4]float64, err error) {
	out, err := run()
	if err != nil {
		return costs, err
	}
	var sent uint64
	_, err = fmt.Sscan(out, &sent, &costs[0], &costs[1], &costs[2], &costs[3])
	r.sent += sent
	return costs, err
}

func (s *suite) addCalls(title, client string, costs [4]float64) {
	for i, cost := range costs {
		s.add(title, client+callNames[i], "ns", cost)
	}
}
