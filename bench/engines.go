package main

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// The leak on several engines that all trade the same programs, with a thread for each.
func (s *suite) engines() error {
	for _, n := range []int{2, 4} {
		if err := s.someEngines(n); err != nil {
			return err
		}
	}
	if runtime.NumCPU() < 5 {
		s.note("with %d cores the engines do not all run at once, so the leak is not at its worst, and the costs leave out the contention between them", runtime.NumCPU())
	}
	return nil
}

func (s *suite) someEngines(n int) error {
	triggers := s.size(200)
	r, err := s.newRig(setup{units: triggers, engines: n, limit: 5000, seconds: "1", maxWait: time.Second})
	if err != nil {
		return err
	}
	worst := int64(0)
	for _, unit := range r.units {
		accepted := r.raceToLimit(unit)
		worst = max(worst, accepted-5000-1)
	}
	s.count(leaks, fmt.Sprintf("%d engines, the worst of %d triggers, where %d is the bound", n, triggers, n-1), "orders", float64(worst))
	if worst > int64(n-1) {
		err = fmt.Errorf("%d orders got in after a breach on %d engines", worst, n)
	}
	return errors.Join(err, r.close())
}

// raceToLimit has every engine send orders for unit until it is refused, and returns how many got in.
func (r *rig) raceToLimit(unit engine.Unit) int64 {
	var accepted atomic.Int64
	var threads sync.WaitGroup
	now := time.Now().UnixNano() // one time, so that nothing expires
	for _, gate := range r.gates {
		threads.Go(func() {
			n := int64(0)
			for gate.Order(unit, engine.Simple, now, 0) == engine.Accepted {
				n++
			}
			accepted.Add(n)
		})
	}
	threads.Wait()
	r.sent += uint64(accepted.Load())
	return accepted.Load()
}
