package main

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// The gate, one order at a time: 1,000 units drawn at random, against a daemon in its shipped
// configuration. These times include the timer's, which is many times the gate's own cost.
// So they show the percentiles and the cold case, and cost.go gives the usual cost.
const (
	gateUnits = 1000
	gateLimit = 20_000 // the default

	gateAt1M  = "gate at 1,000,000 orders a second, from the intended send"
	gateTight = "gate, back to back"
	gateCold  = "gate after the engine has touched 8 MB, timer included"
	unchecked = "no check"
)

func (s *suite) gate() error {
	if err := s.costs(); err != nil {
		return err
	}
	r, err := s.newRig(setup{units: gateUnits, maxWait: time.Minute}) // a stall is a cost, and not a cheap refusal
	if err != nil {
		return err
	}
	own, err := newRule(gateUnits, gateLimit, 64<<20)
	if err != nil {
		return err
	}
	contenders := append([]contender{{unchecked, func(*order) bool { return true }}, r.contender(), own}, newLimiters(gateUnits, gateLimit, time.Now())...)
	p := newPacer(gateUnits, s.size(100_000))
	for _, c := range contenders {
		p.tight(c.check, 200_000) // leases, page faults and first buckets
	}
	for range s.rounds {
		for _, c := range contenders {
			if err := r.awaitDisk(); err != nil {
				return err
			}
			p.tight(c.check, 20*gateUnits) // each starts with its own data in the cache
			p.paced(c.check, len(p.costs), time.Microsecond)
			s.addLatencies(gateAt1M, c.name, p.latencies)
			s.add(gateCold, c.name, "ns", p.cold(c.check, s.size(200)))
			s.add(gateTight, c.name, "ns", p.tight(c.check, len(p.costs)/2))
		}
	}
	if p.refused > 0 {
		return fmt.Errorf("%d orders under their limit were refused", p.refused)
	}
	return r.close()
}

// contender returns the rig's gate as a check.
func (r *rig) contender() contender {
	gate, units := r.gate, r.units
	return contender{ours, func(o *order) bool {
		r.seq++
		if gate.Order(units[o.unit], engine.Simple, o.nanos, r.seq) != engine.Accepted {
			return false
		}
		r.sent++
		return true
	}}
}

// A pacer sends orders on a fixed schedule, whatever becomes of them. So a stall counts against every order behind it.
type pacer struct {
	units            []uint16 // drawn at random
	drawn            int
	costs, latencies []int64 // ticks
	refused          int
	working          []uint64
}

func newPacer(units, n int) *pacer {
	p := &pacer{units: make([]uint16, 1<<14), costs: make([]int64, n), latencies: make([]int64, n), working: make([]uint64, (8<<20)/8)}
	random := rand.New(rand.NewPCG(1, 2))
	for i := range p.units {
		p.units[i] = uint16(random.IntN(units))
	}
	clear(p.costs)
	clear(p.latencies)
	return p
}

func (p *pacer) draw() int {
	p.drawn++
	return int(p.units[p.drawn&(len(p.units)-1)])
}

// timed returns when c(o) began and ended.
//
//go:noinline
func (p *pacer) timed(c check, o *order) (start, end int64) {
	start = ticks()
	ok := c(o)
	end = ticks()
	if !ok {
		p.refused++
	}
	return start, end
}

// paced returns the mean time of n calls, the timer's included. It leaves each one's time
// in costs, and its time from its intended send in latencies.
func (p *pacer) paced(c check, n int, interval time.Duration) float64 {
	const lead = time.Millisecond // for the daemon to read what came before
	origin, first := both()
	origin, first = origin.Add(lead), first+ticksOf(lead)
	step, o := float64(interval)/nsPerTick, &order{amount: 1}
	for i := range n {
		intended := first + int64(float64(i)*step)
		o.time, o.unit = origin.Add(time.Duration(i)*interval), p.draw()
		o.nanos = o.time.UnixNano()
		spinUntil(intended)
		start, end := p.timed(c, o)
		p.costs[i], p.latencies[i] = end-start, end-intended
	}
	return nanos(1) * mean(p.costs[:n])
}

// cold returns the mean time of a call that follows a pass over 8 MB.
func (p *pacer) cold(c check, n int) float64 {
	o, total := &order{amount: 1}, int64(0)
	for range n {
		for i := 0; i < len(p.working); i += 8 {
			p.working[i]++
		}
		o.time, o.unit = time.Now(), p.draw()
		o.nanos = o.time.UnixNano()
		start, end := p.timed(c, o)
		total += end - start
	}
	return nanos(total) / float64(n)
}

// tight returns the time that each of n orders takes, with nothing between them.
func (p *pacer) tight(c check, n int) float64 {
	o := &order{amount: 1, time: time.Now()}
	o.nanos = o.time.UnixNano()
	start := ticks()
	for range n {
		o.time, o.nanos, o.unit = o.time.Add(1), o.nanos+1, p.draw()
		if !c(o) {
			p.refused++
		}
	}
	return nanos(ticks()-start) / float64(n)
}

func mean(values []int64) float64 {
	total := int64(0)
	for _, v := range values {
		total += v
	}
	return float64(total) / float64(len(values))
}
