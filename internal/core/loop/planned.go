package loop

import (
	"math"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// The rule's clock moves only when the daemon reads an event, so an engine always reaches a planned
// limit first. This file tells the engines beforehand what will then hold: ceilings, and caps.

// ceiling returns the one to publish in the table. A first-release client reads no other, so
// where one uses the program it allows for the plans from the start.
func (l *Loop) ceiling(at rule.Place) uint64 {
	if l.m.Tightens(at.Program) != 0 && l.arena.Users[at.Program] != 0 {
		return l.m.PlannedCeiling(at)
	}
	return l.m.Ceiling(at)
}

// restrictPlanned is the part of restrict for a program whose ceilings a plan will lower.
func (l *Loop) restrictPlanned(p uint32) {
	if from := l.m.Tightens(p); from != 0 {
		planned := &l.annex.Programs[p]
		for at := range l.followed(p) {
			lower(&planned.PlannedCeilings[at.Counter], l.m.PlannedCeiling(at))
		}
		stamp, clock := l.planTimes(from)
		publishPlanTimes(planned, min(stamp, planned.From), min(clock, planned.FromClock))
	}
}

// releasePlanned may put that time off. The plan before has taken effect, and its ceilings are published.
func (l *Loop) releasePlanned(p uint32) {
	if from := l.m.Tightens(p); from != 0 {
		stamp, clock := l.planTimes(from)
		publishPlanTimes(&l.annex.Programs[p], stamp, clock)
	}
}

// planTimes returns when an engine must begin to honour a plan, by its stamps and by the host's monotonic clock.
func (l *Loop) planTimes(from int64) (stamp, clock int64) {
	stamp, clock = l.engineTimes(from + l.m.Skew())
	return stamp - layout.PlanLead, clock - layout.PlanLead
}

func publishPlanTimes(planned *layout.ProgramAnnex, stamp, clock int64) {
	atomic.StoreInt64(&planned.From, stamp)
	fault.Point()
	atomic.StoreInt64(&planned.FromClock, clock)
}

// publishCaps publishes unit u's caps, those in force and those to come, and reports whether it has any.
func (l *Loop) publishCaps(u uint32) (capped bool) {
	var steps [layout.CapSteps]layout.CapStep
	n, last := 0, &steps[layout.CapSteps-1]
	for t := int64(math.MinInt64); t != math.MaxInt64; n++ {
		var caps rule.Size
		caps, t = l.m.Caps(u, t)
		capped = capped || caps != rule.NoCaps
		if n < len(steps) {
			steps[n] = layout.CapStep{Until: t, Quantity: caps.Quantity, Value: caps.Value}
		} else {
			*last = layout.CapStep{Until: t, Quantity: min(last.Quantity, caps.Quantity), Value: min(last.Value, caps.Value)}
		}
	}
	if !capped {
		return false // an engine that has yet to see the flag change may still use the old ones
	}
	for ; n < len(steps); n++ {
		steps[n] = steps[n-1]
	}
	if shared := &l.annex.Caps[u]; shared.Version == 0 || shared.Copies[shared.Version%2] != steps {
		for i, step := range steps {
			into := &shared.Copies[(shared.Version+1)%2][i]
			atomic.StoreInt64(&into.Until, step.Until)
			store(&into.Quantity, step.Quantity)
			store(&into.Value, step.Value)
		}
		store(&shared.Version, shared.Version+1)
	}
	return true
}
