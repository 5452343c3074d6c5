package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A flow is an endless mix of orders and fills in all books, for units drawn at
// random. Its events are a microsecond apart, so one-second windows hold a million
// between them, and after the first million one expires for each that is added.
type flow struct {
	draws []draw
	next  int
	now   int64
	step  time.Duration
}

type draw struct {
	unit   uint16
	count  rule.Count
	amount uint8
	engine uint8
}

const (
	flowStep    = time.Microsecond
	flowWindow  = int(time.Second / flowStep)
	flowLimit   = 1_000_000_000 // out of reach, even for one unit
	flowDraws   = (1 << 20) + 7 // not a divisor of the window, so that counts wander
	maxQuantity = 100
)

// flowStart is 09:30 on a weekday in New York.
var flowStart = time.Date(2016, 7, 25, 13, 30, 0, 0, time.UTC)

func newFlow(units, engines int) *flow {
	// Of 100 events: 60 simple orders, 15 complex, 5 with stock; 15 simple fills, 5 complex.
	shares := [countsPerUnit]int{60, 75, 80, 95, 100}
	f := &flow{draws: make([]draw, flowDraws), now: flowStart.UnixNano(), step: flowStep}
	random := rand.New(rand.NewPCG(3, 4))
	for i := range f.draws {
		d := draw{unit: uint16(random.IntN(units)), amount: 1}
		for share := random.IntN(100); share >= shares[d.count]; {
			d.count++
		}
		if d.count >= rule.ContractsSimple {
			d.amount += uint8(random.IntN(maxQuantity))
		}
		if engines > 1 {
			d.engine = uint8(random.IntN(engines))
		}
		f.draws[i] = d
	}
	return f
}

// take returns the next draws, at most n.
func (f *flow) take(n int) []draw {
	draws := f.draws[f.next:min(f.next+n, len(f.draws))]
	f.next = (f.next + len(draws)) % len(f.draws)
	return draws
}

// send sends the next n events through the rig's gates, as fast as they take them.
func (f *flow) send(r *rig, n int) error {
	gates, units, now, step, seq := r.gates, r.units, f.now, int64(f.step), r.seq
	for left := n; left > 0; {
		draws := f.take(left)
		for _, d := range draws {
			gate := gates[d.engine]
			now, seq = now+step, seq+1
			own := seq + (uint64(d.engine) << 28) // real engines' numbers are far apart, which costs the journal more
			if d.count >= rule.ContractsSimple {
				gate.Fill(units[d.unit], engine.Book(d.count-rule.ContractsSimple), uint32(d.amount), now, own)
			} else if v := gate.Order(units[d.unit], engine.Book(d.count), now, own); v != engine.Accepted {
				return fmt.Errorf("an order under its limit was answered %s", v)
			}
		}
		left -= len(draws)
	}
	f.now, r.seq, r.sent = now, seq, r.sent+uint64(n)
	return nil
}

// offer puts the next n events to a check. o carries the time from call to call.
func (f *flow) offer(c check, o *order, n int) error {
	for n > 0 {
		draws := f.take(n)
		for _, d := range draws {
			o.time, o.nanos, o.unit, o.count, o.amount = o.time.Add(flowStep), o.nanos+int64(flowStep), int(d.unit), d.count, uint32(d.amount)
			if !c(o) {
				return errors.New("an event under its limit was refused")
			}
		}
		n -= len(draws)
	}
	return nil
}
