package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// A member that trades right under its limit: one order in ten is its own, at
// 100,000 orders a second in all, and the others are its neighbours'.
const (
	nearLimit = "a member right under its limit, timer included"
	nearShare = 10
)

func (s *suite) nearLimit() error {
	r, err := s.newRig(setup{units: gateUnits + 2, eventClock: true})
	if err != nil {
		return err
	}
	p, now := newPacer(gateUnits, s.size(10_000)), flowStart.UnixNano()
	refused, longest := 0, int64(0)
	for range s.rounds {
		for i, inWindow := range []int64{gateLimit * 99 / 100, gateLimit} {
			// The stamps are spaced so that the member's window always holds inWindow orders.
			step := (int64(time.Second)/nearShare + inWindow - 1) / inWindow
			turn := 0
			send := func(o *order) bool {
				unit := r.units[o.unit]
				now, turn = now+step, turn+1
				if turn%nearShare == 0 {
					unit = r.units[gateUnits+i]
				}
				v := r.gate.Order(unit, engine.Simple, now, r.next())
				if v == engine.Accepted {
					r.sent++
				} else if v != engine.Unavailable {
					err = fmt.Errorf("an order under its limit was answered %s", v)
				}
				return v == engine.Accepted
			}
			p.tight(send, gateLimit*nearShare)
			if err != nil || r.awaitDisk() != nil {
				return errors.Join(err, r.awaitDisk())
			}
			p.refused = 0
			all := p.paced(send, len(p.costs), 10*time.Microsecond)
			var own []int64
			for k := nearShare - 1; k < len(p.costs); k += nearShare {
				own, longest = append(own, p.costs[k]), max(longest, p.costs[k])
			}
			member := nanos(1) * mean(own)
			name := fmt.Sprintf("at %d%% of its limit", inWindow*100/gateLimit)
			s.add(nearLimit, "the member, "+name, "ns", member)
			s.add(nearLimit, "its neighbours, "+name, "ns", (all*nearShare-member)/(nearShare-1))
			refused += p.refused
		}
	}
	s.count(wrongly, fmt.Sprintf("of %d from a member right under its limit", 2*s.rounds*len(p.costs)/nearShare), "orders", float64(refused))
	s.count(wrongly, "that member's longest wait", "µs", nanos(longest)/1e3)
	return errors.Join(err, r.close())
}
