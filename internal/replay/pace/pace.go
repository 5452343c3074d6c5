// Package pace spreads steps evenly over time.
package pace

import "time"

// slack is how much lost time is made up. It covers a sleep that overran, so
// the rate is accurate, but not a stall, which would end in a burst.
const slack = 20 * time.Millisecond

// A Pacer lets steps through at a steady rate. It sleeps and never spins, so
// at a high rate the steps of about a millisecond go together.
type Pacer struct {
	rate  float64
	now   func() time.Duration
	sleep func(time.Duration)

	origin time.Duration // step n is due n/rate after it
	steps  int64
}

// New returns a pacer of rate steps a second. With a rate of 0 it never waits.
func New(rate float64) *Pacer {
	start := time.Now()
	return &Pacer{rate: rate, now: func() time.Duration { return time.Since(start) }, sleep: time.Sleep}
}

// Wait returns when the next step is due.
func (p *Pacer) Wait() {
	if p.rate == 0 {
		return
	}
	now := p.now()
	early := p.origin + time.Duration(float64(p.steps)/p.rate*float64(time.Second)) - now
	switch {
	case p.steps == 0:
		p.origin = now
	case early < -slack:
		p.origin, p.steps = now, 0
	case early > 0:
		p.sleep(early)
	}
	p.steps++
}
