package main

import (
	"fmt"
	"math/rand/v2"
	"time"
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
	own, err := newRule(flows, accuracyLimit, 16<<20)
	if err != nil {
		return err
	}
	start := flowStart
	contenders := append([]contender{own}, newLimiters(flows, accuracyLimit, start)...)
	contenders[0].name = ours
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
		for _, c := range contenders {
			got := 0
			for got < len(times) && c.check(&order{time: times[got], nanos: times[got].UnixNano(), unit: unit, amount: 1}) {
				got++
			}
			differs := 0.0
			if got != want {
				differs = 1
			}
			s.count(title, c.name, "flows", differs)
		}
	}
	s.count(title, "(flows in which the rule triggers)", "flows", float64(triggered))
	return nil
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
