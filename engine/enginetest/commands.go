package enginetest

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file has what Market Operations would do.

// A Limit is a row of the limits table.
type Limit struct {
	Target string // a group, or a unit that is in none
	Count  engine.Count
	Limit  uint64        // the event that takes the count above it triggers
	Period time.Duration // or [engine.PeriodDay]
	Action engine.Action // if 0, [engine.Block], or [engine.RemoveQuotes] for curtailments
	Warn   int           // a percentage of Limit, or 0 for no warning
	From   time.Time     // when it takes effect; at once if that is zero or has come
}

// A Cap bounds each single order of a target. A figure that is 0 has no cap.
type Cap struct {
	Target          string
	Quantity, Value uint64
	From            time.Time // as in a Limit
}

// SetLimit replaces the limit on one of a target's counts, or plans to.
// The count is kept, and nothing triggers until the next event adds to it.
func (d *Daemon) SetLimit(l Limit) {
	d.t.Helper()
	d.must("SetLimit", d.setLimit(l))
}

// SetCap replaces both of a target's caps, or plans to.
func (d *Daemon) SetCap(c Cap) {
	d.t.Helper()
	d.must("SetCap", d.setCap(c))
}

// Kill uses Market Operations' Kill Switch on a unit or a group, with any action but [engine.Notify].
func (d *Daemon) Kill(target string, action engine.Action) {
	d.t.Helper()
	_, err := d.do(rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: rule.Action(action)}})
	d.must("Kill", err)
}

// Enable opens a unit or a group, for orders and for quotes. If that opens a group or a lone unit,
// its counts return to zero. An engine must still acknowledge its delete requests.
func (d *Daemon) Enable(target string) {
	d.t.Helper()
	_, err := d.do(rule.Command{Op: rule.OpEnable, Target: target})
	d.must("Enable", err)
}

func (d *Daemon) setLimit(l Limit) error {
	count, countErr := ruleCount(l.Count)
	period, periodErr := rulePeriod(l.Period)
	if err := cmp.Or(countErr, periodErr); err != nil {
		return err
	}
	if l.Warn < 0 || l.Warn > 99 {
		return fmt.Errorf("warn %d is out of range: expected a percentage from 1 to 99", l.Warn)
	}
	action := cmp.Or(rule.Action(l.Action), count.DefaultAction())
	return d.set(l.Target, count, rule.Limit{Limit: l.Limit, Period: period, Action: action, Warn: uint8(l.Warn)}, l.From)
}

func (d *Daemon) setCap(c Cap) error {
	limitOf := func(most uint64) rule.Limit {
		if most == 0 {
			return rule.Limit{}
		}
		return rule.Limit{Limit: most, Action: rule.Reject}
	}
	if err := d.set(c.Target, rule.QuantityCap, limitOf(c.Quantity), c.From); err != nil {
		return err
	}
	return d.set(c.Target, rule.NotionalCap, limitOf(c.Value), c.From)
}

// set gives a set-limit, or a plan-limit if from is still to come.
func (d *Daemon) set(target string, count rule.Count, limit rule.Limit, from time.Time) (err error) {
	c := rule.Command{Op: rule.OpSetLimit, Target: target, Count: count, Limit: limit}
	if from.After(d.Now()) {
		c.Op = rule.OpPlanLimit
		c.From, err = stampOf(from)
		if err != nil {
			return err
		}
	}
	outcome, err := d.do(c)
	if outcome.Skipped != "" { // an operator is only told so, but a test would go on without its limit
		return errors.New(outcome.Skipped)
	}
	return err
}

func ruleCount(c engine.Count) (rule.Count, error) {
	count, err := rule.ParseCount(c.String())
	if err != nil || count == rule.Manual {
		return 0, fmt.Errorf("no limit can be set on the count %v: expected one such as engine.CountOrdersSimple", c)
	}
	return count, nil
}

func rulePeriod(p time.Duration) (rule.Period, error) {
	switch {
	case p == engine.PeriodDay:
		return rule.Day, nil
	case p <= 0 || p%time.Millisecond != 0 || p.Milliseconds() > math.MaxUint32:
		return 0, fmt.Errorf("%v is not a period: expected whole milliseconds, such as 5*time.Second, or engine.PeriodDay", p)
	}
	return rule.Period(p.Milliseconds()), nil
}
