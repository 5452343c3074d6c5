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

// Several engines that all trade the same programs. The cost is measured with one
// thread that takes the engines in turn, and the leak with a thread for each.
const sharedGate = "gate on programs that engines share, at 1,000,000 orders a second"

func (s *suite) engines() error {
	for _, n := range []int{2, 4} {
		if err := s.someEngines(n); err != nil {
			return err
		}
	}
	if runtime.NumCPU() < 5 {
		s.note("with %d cores the engines do not all run at once, so their figures leave out the contention between them", runtime.NumCPU())
	}
	return nil
}

func (s *suite) someEngines(n int) error {
	triggers := s.size(200)
	r, err := s.newRig(setup{units: gateUnits + triggers, limit: 5000, seconds: "1", maxWait: time.Second})
	if err != nil {
		return err
	}
	gates := []*engine.Gate{r.gate}
	for i := 1; i < n; i++ {
		gate, err := engine.Open(r.RunDir, engine.Options{Name: fmt.Sprint("engine-", i), MaxWait: time.Second})
		if err != nil {
			return err
		}
		defer gate.Close()
		gates = append(gates, gate)
	}
	send := func(o *order) bool {
		accepted := gates[r.next()%uint64(n)].Order(r.units[o.unit], engine.Simple, o.nanos, r.seq) == engine.Accepted
		if accepted {
			r.sent++
		}
		return accepted
	}
	p, name := newPacer(gateUnits, s.size(20_000)), fmt.Sprintf("%d engines", n)
	for i := range 2 * n * gateUnits { // the joins
		send(&order{unit: i / n % gateUnits, nanos: time.Now().UnixNano()})
	}
	for range s.rounds {
		s.add(sharedGate, name, "ns", p.paced(send, len(p.costs), time.Microsecond))
	}
	worst := int64(0)
	for _, unit := range r.units[gateUnits:] {
		accepted := r.raceToLimit(gates, unit)
		worst = max(worst, accepted-5000-1)
	}
	s.count(leaks, fmt.Sprintf("%s, the worst of %d triggers, where %d is the bound", name, triggers, n-1), "orders", float64(worst))
	if worst > int64(n-1) {
		err = fmt.Errorf("%d orders got in after a breach on %d engines", worst, n)
	}
	return errors.Join(err, r.close())
}

// raceToLimit has every engine send orders for unit until it is refused, and returns how many got in.
func (r *rig) raceToLimit(gates []*engine.Gate, unit engine.Unit) int64 {
	var accepted atomic.Int64
	var threads sync.WaitGroup
	now := time.Now().UnixNano() // one time, so that nothing expires
	for _, gate := range gates {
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
