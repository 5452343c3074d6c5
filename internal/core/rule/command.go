package rule

import (
	"errors"
	"fmt"
	"strings"
)

// Op names a command.
type Op string

// Market Operations gives the first group of commands; the daemon gives the second.
const (
	OpEnable   Op = "enable"
	OpKill     Op = "kill"
	OpSetLimit Op = "set-limit"
	OpPause    Op = "pause"
	OpResume   Op = "resume"
	OpReset    Op = "reset"
	OpSettings Op = "settings"
	// OpPlanLimit is a set-limit that takes effect at From, or at once if that has passed.
	OpPlanLimit Op = "plan-limit"
	// OpWithdraw takes back a count's plan for From, or all its plans if From is 0.
	OpWithdraw Op = "withdraw"

	OpAddUnit Op = "add-unit" // an unlisted unit, alone on ISE
	OpTick    Op = "tick"     // only moves the clock
	OpSkew    Op = "skew"     // follows a step of the wall clock
	OpImpose  Op = "impose"   // a trigger that was judged elsewhere
)

// The values of Command.Only.
const (
	OnlyOrders = "orders"
	OnlyQuotes = "quotes"
)

// A Command changes the state by something other than an engine's event. The
// same command on the same state always has the same effect.
type Command struct {
	Op     Op     `json:"op"`
	Time   int64  `json:"clock,omitempty"` // on the rule's clock; an earlier time means now
	Seq    uint64 `json:"event,omitempty"` // quoted by the trigger of a kill
	Target string `json:"target,omitempty"`

	Count Count `json:"count,omitempty"` // set-limit, plan-limit, withdraw, impose
	// Limit is for set-limit, plan-limit and impose; kill uses its Action. The zero Limit takes away one that has no default.
	Limit Limit `json:"limit,omitzero"`
	Until int64 `json:"until,omitempty"` // pause, set-limit: Unix nanoseconds
	From  int64 `json:"from,omitempty"`  // plan-limit, withdraw: Unix nanoseconds
	// Before, in Unix nanoseconds, makes a command fail with ErrOvertaken once that time has come. Do clears it.
	Before int64 `json:"before,omitempty"`

	KeepCounts bool   `json:"keep_counts,omitempty"` // enable
	Only       string `json:"only,omitempty"`        // enable
	// KeepHolds makes a group's enable leave alone the units that were killed by their own names.
	KeepHolds bool `json:"keep_holds,omitempty"`
	// Trigger makes an enable fail if the program has had a later trigger. For
	// impose it is the ID to keep, or 0 for the next.
	Trigger uint64 `json:"trigger,omitempty"`

	Value uint64 `json:"value,omitempty"` // impose
	Skew  int64  `json:"skew,omitempty"`  // skew

	Settings *Settings `json:"-"` // settings; too large to go into a record
}

// ErrOvertaken is why a command is refused when the time of its Before has come.
var ErrOvertaken = errors.New("the command was meant for an earlier time")

// An Outcome says what a command did, or would do.
type Outcome struct {
	Target  string   `json:"target,omitempty"` // as first spelled
	Program string   `json:"program,omitempty"`
	Members []string `json:"members,omitempty"`
	Owner   string   `json:"owner,omitempty"`
	// Units lists those that an enable opens or a kill raises, and for the other
	// commands those of the program.
	Units   []string     `json:"units,omitempty"`
	Cleared []CountValue `json:"cleared,omitempty"` // the counts above zero that return to it
	Count   string       `json:"count,omitempty"`   // set-limit, plan-limit, withdraw: as the market names it
	Was     Limit        `json:"was,omitzero"`      // likewise: the limit that was in force
	// Holds are those that an enable lifts, or that a kill places on units whose states it does not raise.
	Holds []Hold `json:"holds,omitempty"`
	// Kept are those whose units an enable with KeepHolds leaves as they are.
	Kept []Hold `json:"kept,omitempty"`
	// Planned says that a plan-limit's time is still to come.
	Planned bool `json:"planned,omitempty"`
	// Withdrawn lists the plans that a withdraw takes back, or that a plan-limit for the same time replaces.
	Withdrawn []LimitRow `json:"withdrawn,omitempty"`
	// Refused says that the unit of an enable stays refused, because no table lists it.
	Refused bool `json:"refused,omitempty"`
	// Waiting lists the count's plans that still wait after a set-limit, a plan-limit or a withdraw, in order of time.
	Waiting []LimitRow `json:"waiting,omitempty"`
	// If Was is a temporary limit, it ends at WasUntil, in Unix nanoseconds, and gives way to Permanent. A withdraw always has Permanent.
	Permanent Limit `json:"permanent,omitzero"`
	WasUntil  int64 `json:"was_until,omitempty"`
	// Skipped says why a set-limit did nothing: the market has no such count.
	Skipped string `json:"skipped,omitempty"`
	// Trigger is the program's latest trigger before the command.
	Trigger uint64 `json:"trigger,omitempty"`
}

// A CountValue is one count at one moment.
type CountValue struct {
	Count Count  `json:"count"`
	Value uint64 `json:"value"`
}

// Do carries out c. If it returns an error it has changed nothing.
func (m *Machine) Do(c *Command) (Outcome, error) {
	if c.Op == OpSettings {
		return Outcome{}, m.applySettings(c)
	}
	t, err := m.check(c)
	if err != nil {
		return Outcome{}, err
	}
	m.begin(c)
	out := m.outcome(c, t)
	switch p := m.programOf(t); c.Op {
	case OpEnable:
		m.enable(c, t)
	case OpKill, OpImpose:
		m.impose(c, t)
	case OpSetLimit:
		m.operatorLimit(c, p)
	case OpPlanLimit, OpWithdraw:
		m.replan(c, p)
	case OpPause, OpResume:
		m.pause(c, p)
	case OpReset:
		m.clearCounts(p)
	case OpAddUnit:
		m.addLoneUnit(c.Target)
	case OpSkew:
		m.recalibrate(c.Skew)
	}
	return out, nil
}

// Preview returns what Do would, and changes nothing.
func (m *Machine) Preview(c *Command) (Outcome, error) {
	if c.Op == OpSettings {
		_, err := m.draftSettings(c)
		return Outcome{}, err
	}
	t, err := m.check(c)
	if err != nil {
		return Outcome{}, err
	}
	return m.outcome(c, t), nil
}

// begin moves the clock to the time of c, and sets that time to the clock.
func (m *Machine) begin(c *Command) {
	save(m, m.h)
	c.Before = 0 // it has been met, and is no part of the record
	if c.Time != 0 {
		m.advance(c.Time)
	}
	if m.started() {
		c.Time = m.h.clock
	}
}

// started reports whether any event or command has had a time.
func (v *View) started() bool { return v.h.dayEnd != v.h.clock }

func (m *Machine) programOf(t target) uint32 {
	if t.program != 0 {
		return t.program
	}
	return m.units[t.unit].program
}

// check returns the target of c, or why c is refused.
func (m *Machine) check(c *Command) (target, error) {
	if c.Before != 0 && !m.ahead(c.Before, c) {
		return target{}, ErrOvertaken
	}
	switch c.Op {
	case OpTick:
		return target{}, nil
	case OpSkew:
		if c.Skew < -maxSkew || c.Skew > maxSkew {
			return target{}, errors.New("the wall clock is more than 70 years from the rule's clock")
		}
		return target{}, nil
	case OpAddUnit:
		return target{}, m.checkNewUnit(c.Target)
	}
	t, known := m.names[Fold(c.Target)]
	if !known {
		return t, &UnknownNameError{c.Target, Nearest(c.Target, m.Names())}
	}
	pr := &m.programs[m.programOf(t)]
	switch c.Op {
	case OpEnable:
		if c.Only != "" && c.Only != OnlyOrders && c.Only != OnlyQuotes {
			return t, fmt.Errorf("cannot enable only %q: expected orders or quotes", c.Only)
		}
		if c.Trigger != 0 && pr.trigger > c.Trigger {
			return t, fmt.Errorf("%s has had a newer trigger, %d, since trigger %d: look at it first", &pr.name, pr.trigger, c.Trigger)
		}
		return t, nil
	case OpKill, OpImpose:
		if a := c.Limit.Action; a < Block || a > RemoveQuotes || a == Notify && c.Op == OpKill {
			return t, fmt.Errorf("cannot kill with action %q: expected block, delete-day-and-block, delete-and-block or remove-quotes", a)
		}
		return t, nil
	case OpSetLimit, OpPlanLimit, OpWithdraw, OpPause, OpResume, OpReset:
		if t.program == 0 {
			return t, fmt.Errorf("%s is counted in group %s: name the group to %s", &m.units[t.unit].name, &pr.name, strings.Replace(string(c.Op), "plan-", "set-", 1))
		}
		return t, m.checkCounting(c, t.program)
	}
	return t, fmt.Errorf("unknown command %q", c.Op)
}

// checkCounting checks a command that changes how program p is counted.
func (m *Machine) checkCounting(c *Command, p uint32) error {
	pr, now := &m.programs[p], max(m.h.clock, c.Time)
	if (c.Until != 0 || c.Op == OpPause) && (c.Until <= now-m.h.skew || c.Until > MaxTime) {
		return errors.New("the end time must be in the future")
	}
	switch c.Op {
	case OpPause:
		if m.h.strict {
			return errors.New("a pause goes beyond Rule 714(d), and the exchange has set strict")
		}
	case OpResume:
		if pr.pausedUntil <= now || pr.pausedUntil == 0 {
			return fmt.Errorf("%s is not paused", &pr.name)
		}
	case OpSetLimit, OpPlanLimit, OpWithdraw:
		if _, ok := c.Count.CounterOn(pr.market); !ok && (pr.market != Mercury || c.Count == Manual || int(c.Count) >= len(counts)) {
			return fmt.Errorf("%s is on %s, which has no count %s", &pr.name, pr.market, c.Count)
		}
		if err := m.checkPlanning(c, p); err != nil || c.Op == OpWithdraw {
			return err
		}
		policy := m.Policy()
		return policy.CheckChange(c.Count.NameOn(pr.market), c.Limit)
	}
	return nil
}
