package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// The gate: what one order costs the engine, with 1,000 units drawn at random,
// against a daemon in its shipped configuration.
const (
	gateUnits = 1000
	gateLimit = 20_000 // the default

	gateAt100k = "gate at 100,000 orders a second"
	gateAt1M   = "gate at 1,000,000 orders a second"
	gateTight  = "gate, back to back"
	gateCold   = "gate after the engine has touched 8 MB"
)

func (s *suite) gate() error {
	r, err := s.newRig(setup{units: gateUnits, maxWait: time.Minute}) // a stall is a cost, and not a cheap refusal
	if err != nil {
		return err
	}
	own, err := newRule(gateUnits, gateLimit, 64<<20)
	if err != nil {
		return err
	}
	contenders := append([]contender{r.contender(), own}, newLimiters(gateUnits, gateLimit, time.Now())...)
	p := newPacer(gateUnits, s.size(100_000))
	for _, c := range contenders {
		p.tight(c.check, 200_000) // joins, page faults and first buckets
	}
	for range s.rounds {
		contenders[0] = r.contender() // the gate is opened again after the C client's turn
		for _, c := range contenders {
			if err := r.awaitDisk(); err != nil {
				return err
			}
			p.tight(c.check, 20*gateUnits) // each starts with its own data in the cache
			s.paced(gateAt1M, c, p, len(p.costs), time.Microsecond)
			s.paced(gateAt100k, c, p, len(p.costs)/20, 10*time.Microsecond)
			s.add(gateCold, c.name, "ns", p.cold(c.check, s.size(200)))
			s.add(gateTight, c.name, "ns", p.tight(c.check, len(p.costs)/2))
		}
		if err := s.gateInC(r, len(p.costs)); err != nil {
			return err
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

func (s *suite) paced(title string, c contender, p *pacer, n int, interval time.Duration) {
	s.add(title, c.name, "ns", p.paced(c.check, n, interval))
	s.addLatencies(title+", from the intended send", c.name, p.latencies[:n])
}

// A pacer sends orders on a fixed schedule, whatever becomes of them.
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

// idle is timed before each order, and its time is taken off. It meets the same
// share of interruptions as the timer around a contender does.
var idle check = func(*order) bool { return true }

// timedIdle is timed with a call of its own, so that the branch predictor does not mix the two up.
//
//go:noinline
func timedIdle(c check, o *order) (start, end int64) {
	start = ticks()
	c(o)
	return start, ticks()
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

// paced returns the mean cost of n orders, net of the timer. It leaves each one's
// net cost in costs, and its time from its intended send in latencies.
func (p *pacer) paced(c check, n int, interval time.Duration) float64 {
	const lead = time.Millisecond // for the daemon to read what came before
	origin, first := both()
	origin, first = origin.Add(lead), first+ticksOf(lead)
	step, o := float64(interval)/nsPerTick, &order{amount: 1}
	for i := range n {
		intended := first + int64(float64(i)*step)
		o.time, o.unit = origin.Add(time.Duration(i)*interval), p.draw()
		o.nanos = o.time.UnixNano()
		before, after := timedIdle(idle, o)
		spinUntil(intended)
		start, end := p.timed(c, o)
		p.costs[i], p.latencies[i] = end-start-(after-before), end-intended
	}
	return nanos(1) * mean(p.costs[:n])
}

// cold returns the mean cost of an order that follows a pass over 8 MB.
func (p *pacer) cold(c check, n int) float64 {
	o, total := &order{amount: 1}, int64(0)
	for range n {
		for i := 0; i < len(p.working); i += 8 {
			p.working[i]++
		}
		o.time, o.unit = time.Now(), p.draw()
		o.nanos = o.time.UnixNano()
		before, after := timedIdle(idle, o)
		start, end := p.timed(c, o)
		total += end - start - (after - before)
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

// gateInC gives the C client the rig's seat for one round.
func (s *suite) gateInC(r *rig, n int) error {
	if s.native["gate"] == "" {
		return nil
	}
	if err := errors.Join(r.awaitDisk(), r.gate.Close()); err != nil {
		return err
	}
	var paced, tight float64
	var sent uint64
	out, err := s.runNative("gate", r.RunDir, gateUnits, n, nsPerTick)
	if err == nil {
		_, err = fmt.Sscan(out, &paced, &tight, &sent)
	}
	if err != nil {
		return err
	}
	s.add(gateAt1M, ours+", C client", "ns", paced)
	s.add(gateTight, ours+", C client", "ns", tight)
	gate, err := engine.Open(r.RunDir, engine.Options{})
	if err != nil {
		return err
	}
	r.gate, r.seq, r.sent = gate, gate.LastSeq(), r.sent+sent
	return nil
}
