package main

import (
	"fmt"
	"iter"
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
	tally := func(name string, yes bool) {
		n := 0.0
		if yes {
			n = 1
		}
		s.count(title, name, "flows", n)
	}
	for _, c := range []struct {
		name    string
		engines int
	}{{ours, 1}, {oursShared, sharedEngines}} {
		r, err := s.newRig(setup{units: flows, engines: c.engines, eventClock: true, limit: accuracyLimit, seconds: "1", maxWait: time.Minute})
		if err != nil {
			return err
		}
		// Here a period passes in microseconds. A daemon that is held up between two rings can then read an order only
		// after it has left the period. That is no error unless it changes a verdict, which is what this part counts.
		r.mayBeLate = c.engines > 1
		for unit, times := range accuracyFlows(flows) {
			tally(c.name, r.breach(r.units[unit], times) != breach(times))
		}
		if err := r.close(); err != nil {
			return err
		}
	}
	limiters := newLimiters(flows, accuracyLimit, flowStart)
	for unit, times := range accuracyFlows(flows) {
		want := breach(times)
		for _, c := range limiters {
			got := 0
			for got < len(times) && c.check(&order{time: times[got], nanos: times[got].UnixNano(), unit: unit, amount: 1}) {
				got++
			}
			tally(c.name, got != want)
		}
		tally("(flows in which the rule triggers)", want < len(times))
	}
	return nil
}

// accuracyFlows yields a flow for each unit, the same ones each time: random arrivals, at 85% to 100% of the limit.
func accuracyFlows(units int) iter.Seq2[int, []time.Time] {
	return func(yield func(int, []time.Time) bool) {
		random, now, times := rand.New(rand.NewPCG(5, 6)), flowStart, make([]time.Time, accuracyOrders)
		for unit := range units {
			gap := float64(time.Second) / accuracyLimit / (0.85 + 0.15*random.Float64())
			for i := range times {
				now = now.Add(time.Duration(random.ExpFloat64() * gap))
				times[i] = now
			}
			if !yield(unit, times) {
				return
			}
		}
	}
}

// breach deals the orders out to the engines in turn, until one is refused. It returns the last that got
// in, if the daemon has blocked the unit, since the rule accepts the order that crosses the limit.
func (r *rig) breach(unit engine.Unit, times []time.Time) int {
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
