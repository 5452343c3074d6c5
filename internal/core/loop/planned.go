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

// A capSchedule is a program's caps, those in force and those to come, as the annex has them.
type capSchedule struct {
	steps  [layout.CapSteps]layout.CapStep
	capped bool
}

// capsOf returns the schedule of a unit that is not in shadow mode.
func (l *Loop) capsOf(u uint32) (s capSchedule) {
	n, middle, last := 0, &s.steps[layout.CapSteps-2], &s.steps[layout.CapSteps-1]
	for t := int64(math.MinInt64); t != math.MaxInt64; n++ {
		var caps rule.Size
		caps, t = l.m.Caps(u, t)
		s.capped = s.capped || caps != rule.NoCaps
		if n >= len(s.steps) {
			*middle = layout.CapStep{Until: last.Until, Quantity: min(middle.Quantity, last.Quantity), Value: min(middle.Value, last.Value)}
		}
		s.steps[min(n, len(s.steps)-1)] = layout.CapStep{Until: t, Quantity: caps.Quantity, Value: caps.Value}
	}
	for ; n < len(s.steps); n++ {
		s.steps[n] = s.steps[n-1]
	}
	return s
}

// publishCaps gives program p's units their caps and clearances, and sets or clears their FlagCapped.
func (l *Loop) publishCaps(p uint32) {
	var schedule capSchedule
	known, planned := false, int64(math.MaxInt64)
	if from := l.m.Tightens(p); from != 0 {
		planned, _ = l.planTimes(from)
	}
	for u := l.m.FirstUnit(p); u != 0; u = l.m.NextUnit(u) {
		enforced, flag := !l.m.UnitState(u).Shadow, &l.table.Flags[u]
		if enforced && !known {
			schedule, known = l.capsOf(u), true
		}
		// Caps that have gone stay in the annex, for an engine that has yet to see the flag change.
		capped, clearance := enforced && schedule.capped, layout.CapStep{Until: planned, Quantity: layout.NotStated, Value: layout.NotStated}
		if capped {
			l.publishSteps(u, schedule.steps)
			clearance = schedule.steps[0]
			clearance.Until = min(clearance.Until, planned)
		}
		if capped || planned != math.MaxInt64 {
			storeStep(&l.annex.Clearances[u], clearance)
		}
		change(flag, *flag&^layout.FlagCapped|when(capped, layout.FlagCapped))
		l.extras |= *flag
	}
}

func (l *Loop) publishSteps(u uint32, steps [layout.CapSteps]layout.CapStep) {
	if shared := &l.annex.Caps[u]; shared.Version == 0 || shared.Copies[shared.Version%2] != steps {
		for i, step := range steps {
			storeStep(&shared.Copies[(shared.Version+1)%2][i], step)
		}
		store(&shared.Version, shared.Version+1)
	}
}

func storeStep(into *layout.CapStep, step layout.CapStep) {
	store(&into.Quantity, step.Quantity)
	store(&into.Value, step.Value)
	atomic.StoreInt64(&into.Until, step.Until)
	fault.Point()
}
