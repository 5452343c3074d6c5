package main

import (
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// The verdict: from publishing the order that breaches until the engine is
// refused the next. Each sample blocks a unit that has never been blocked.
const (
	roundTrips = "round trip to the other core"
	floorName  = "one cache line (the floor)"
	socketName = "Unix socket"
	verdictOf  = "mwrp's verdict"

	verdictLimit = 8
	sampleEvery  = 5 * time.Microsecond
	// Triggers are rare, so a real one finds the last one's record on disk. Between
	// bursts of so many, the suite waits for that.
	burst = 250
)

func (s *suite) verdict() error {
	n := s.size(1000)
	r, err := s.newRig(setup{units: n * s.rounds, limit: verdictLimit, seconds: "60", maxWait: time.Second})
	if err != nil {
		return err
	}
	// On a host with a third core, that is where the recorder would be.
	if runtime.NumCPU() == 2 {
		if err := r.setAside(s.daemonCPU); err != nil {
			s.note("the verdict's tail includes the recorder's threads, which have no core of their own: %v", err)
		} else {
			s.note("with only two cores, the verdict is measured with the recorder's threads kept off both while a burst runs")
		}
	}
	samples := make([]int64, n)
	for round := range s.rounds {
		r.resume()
		for at := 0; at < n; at += burst {
			end := min(at+burst, n)
			if err := errors.Join(r.awaitDisk(), r.verdicts(r.units[round*n+at:round*n+end], samples[at:end])); err != nil {
				return err
			}
		}
		r.pause()
		s.addLatencies(roundTrips, verdictOf, samples)
		if err := s.lineTrips(samples); err != nil {
			return err
		}
		s.addLatencies(roundTrips, floorName, samples)
		if err := s.socketTrips(samples); err != nil {
			return err
		}
		s.addLatencies(roundTrips, socketName, samples)
	}
	return r.close()
}

func (r *rig) verdicts(units []engine.Unit, samples []int64) error {
	gate := r.gate
	for i, unit := range units {
		now := time.Now().UnixNano()
		for k := range int64(verdictLimit) {
			if v := gate.Order(unit, engine.Simple, now+k, r.next()); v != engine.Accepted {
				return fmt.Errorf("an order under the limit was answered %s", v)
			}
		}
		gate.Sync()
		spinUntil(ticks() + ticksOf(sampleEvery))
		now, seq := time.Now().UnixNano(), r.next()
		start := ticks()
		breach := gate.Order(unit, engine.Simple, now, seq)
		next := gate.Order(unit, engine.Simple, now, seq+1)
		samples[i] = ticks() - start
		if breach != engine.Accepted || next != engine.Limit {
			return fmt.Errorf("the breach was answered %s, and the order after it %s", breach, next)
		}
		r.sent += verdictLimit + 1
	}
	return nil
}
