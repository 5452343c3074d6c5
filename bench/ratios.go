package main

import "math"

// A target is what one ratio should be.
type target struct {
	Key     string  `json:"key"`
	Value   float64 `json:"value"`
	AtMost  bool    `json:"at_most"` // otherwise at least
	Target  float64 `json:"target"`
	Met     bool    `json:"met"`
	Meaning string  `json:"meaning"`
}

// targets returns the ratios of the parts that were run.
func (r *results) targets() (targets []target) {
	add := func(key string, a, b float64, atMost bool, goal float64, meaning string) {
		if value := math.Round(a/b*1000) / 1000; b > 0 && (a != 0 || goal == 0) {
			targets = append(targets, target{key, value, atMost, goal, atMost && value <= goal || !atMost && value >= goal, meaning})
		}
	}
	median := func(title, name string) float64 { return r.figure(title, name).median() }
	trip := func(name string, percentile int) float64 {
		return r.latency(roundTrips, name).rounds[percentile].median()
	}
	cheapest, fastest, native := 0.0, 0.0, 0.0
	for _, name := range limiterNames {
		if cost := median(addedCost, name); cheapest == 0 || cost < cheapest {
			cheapest = cost
		}
		fastest = max(fastest, median(sustained, withUnits(name, 1000)))
	}
	for _, name := range nativeRings {
		native = max(native, median(rings, name))
	}
	const p50, p99 = 0, 2
	lone, shared := median(addedCost, ours), median(addedCost, oursShared)
	add("gate_vs_limiter", lone, cheapest, true, 0.33, "what an order adds to a lone engine's time ÷ what the fastest limiter adds")
	add("shared_gate_vs_limiter", shared, cheapest, true, 0.4, "the same, with four engines on every program")
	add("gate_vs_last_n", max(lone, shared), median(addedCost, lastN), true, 1, "the dearer of those two ÷ an exact last-N check in the engine")
	if above := r.javaAboveC(); len(above.rounds) > 0 { // a difference, so zero and less are results too
		const goal = 20
		value := math.Round(above.median()*10) / 10
		targets = append(targets, target{"java_above_c_ns", value, true, goal, value <= goal, "the nanoseconds that an order adds in Java, less those in C"})
	}
	add("throughput_vs_limiter", median(sustained, withUnits(ours, 1000)+journalOff), fastest, false, 1.5, "events a second with the journal off, on two cores ÷ the fastest limiter's, on one")
	add("shipped_throughput_vs_limiter", median(sustained, withUnits(ours, 1000)), fastest, false, 1.1, "the same as shipped, with the journal on")
	add("ring_vs_native", median(rings, ourRing), native, false, 2, "ring throughput ÷ the fastest of boost, ck_ring and atomic_queue")
	add("verdict_p50_vs_floor", trip(verdictOf, p50), trip(floorName, p50), true, 1.5, "verdict ÷ one cache line there and back, p50")
	add("verdict_p99_vs_floor", trip(verdictOf, p99), trip(floorName, p99), true, 2, "the same, p99")
	add("socket_vs_verdict", trip(socketName, p50), trip(verdictOf, p50), false, 15, "Unix-socket round trip ÷ verdict, p50")
	add("cost_10x_units", median(daemonCost, withUnits(ours, 10_000)+journalOff), median(daemonCost, withUnits(ours, 1000)+journalOff), true, 1.5, "the daemon's cost per event at 10,000 units ÷ at 1,000")
	add("leaked", median(leaks, ours), float64(len(r.figure(leaks, ours).rounds)), true, 0, "orders accepted after a breach")
	add("allocations", median(allocated, inTheEngine)+median(allocated, inTheDaemon), median(allocated, "events"), true, 0, "per event, to three decimals, in client and daemon")
	return targets
}
