package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// Accuracy: on flows that come near a limit, how often a limiter first objects to
// another order than the one that the rule names, or objects when the rule does not.
const (
	accuracyLimit  = 500
	accuracyOrders = 5000
)

func (s *suite) accuracy() error {
	flows := s.size(500)
	title := fmt.Sprintf("verdicts that differ from the rule's, in %d flows near a limit", flows)
	set := setup{units: flows, eventClock: true, limit: accuracyLimit, seconds: "1", maxWait: time.Minute}
	lone, err := s.newRig(set)
	if err != nil {
		return err
	}
	lone.pause()
	set.engines = sharedEngines
	shared, err := s.newRig(set)
	if err != nil {
		return err
	}
	shared.pause()
	// Here a period passes in microseconds. A daemon that is held up between two rings can then read an order only
	// after it has left the period. That is no error unless it changes a verdict, which is what this part counts.
	shared.mayBeLate = true
	start := flowStart
	limiters := newLimiters(flows, accuracyLimit, start)
	random := rand.New(rand.NewPCG(5, 6))
	times, triggered := make([]time.Time, accuracyOrders), 0
	for unit := range flows {
		// Random arrivals, at 85% to 100% of the limit.
		gap := float64(time.Second) / accuracyLimit / (0.85 + 0.15*random.Float64())
		for i := range times {
			start = start.Add(time.Duration(random.ExpFloat64() * gap))
			times[i] = start
		}
		want := breach(times)
		if want < len(times) {
			triggered++
		}
		judge := func(name string, got int) {
			differs := 0.0
			if got != want {
				differs = 1
			}
			s.count(title, name, "flows", differs)
		}
		judge(ours, lone.breach(lone.units[unit], times))
		judge(oursShared, shared.breach(shared.units[unit], times))
		for _, c := range limiters {
			got := 0
			for got < len(times) && c.check(&order{time: times[got], nanos: times[got].UnixNano(), unit: unit, amount: 1}) {
				got++
			}
			judge(c.name, got)
		}
	}
	s.count(title, "(flows in which the rule triggers)", "flows", float64(triggered))
	return errors.Join(lone.close(), shared.close())
}

// breach deals the orders out to the engines in turn, until one is refused. It returns the last that got
// in, if the daemon has blocked the unit, since the rule accepts the order that crosses the limit.
func (r *rig) breach(unit engine.Unit, times []time.Time) int {
	r.resume()
	defer r.pause() // the two rigs' daemons share a core
	accepted := 0
	for accepted < len(times) && r.gates[accepted%len(r.gates)].Order(unit, engine.Simple, times[accepted].UnixNano(), r.next()) == engine.Accepted {
		accepted++
	}
	r.sent += uint64(accepted)
	if r.sync() && atomic.LoadUint64(&r.table.Flags[unit])&layout.FlagState != 0 {
		return accepted - 1
	}
	return accepted
}

// breach returns the first order that leaves more than the limit inside one second, or len(times).
func breach(times []time.Time) int {
	for i := accuracyLimit; i < len(times); i++ {
		if times[i].Sub(times[i-accuracyLimit]) < time.Second {
			return i
		}
	}
	return len(times)
}
