package replay

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
)

// This file says what the limits in force ask of a row, apart from counting it.

// Terms answers for the limits as they are at an event's time.
type Terms interface {
	// Needs returns the figures that a row must have read before it is sent.
	Needs(row *input.Row, e *rule.Event) input.Figures
	// OverCap reports whether a cap of either side rejects a row, whose figures are read.
	OverCap(row *input.Row, e *rule.Event) bool
	// Limited reports whether either side has a limit on a count.
	Limited(e *rule.Event, c rule.Count) bool
	// Refused reports whether a unit may not trade, because no table lists it.
	Refused(unit uint32) bool
}

// newMirror returns a venue that is given a daemon's settings and commands, but
// none of its events. So it knows the daemon's Terms, which an engine cannot ask for.
func newMirror(units int, settings *rule.Settings) (*Local, error) {
	cfg := config.Default()
	cfg.Capacity.Units, cfg.Capacity.PoolBytes = units, rule.MinPoolBytes
	return NewLocal(&cfg, settings, nil)
}

// ReadsFigures reports whether a replay with these settings can need a row's figures, before any set-limit.
func ReadsFigures(s *rule.Settings) bool {
	return s.Policy.Modify == rule.ModifyReduce || slices.ContainsFunc(s.Limits, func(l rule.LimitRow) bool { return hasFigure(l.Count) })
}

func hasFigure(c rule.Count) bool { return c.IsCap() || c == rule.Notional }

// bringsFigures reports whether some row's figures may matter after c. Until one does, rows are spared the question.
func bringsFigures(c *rule.Command) bool {
	return c.Settings != nil && ReadsFigures(c.Settings) || hasFigure(c.Count)
}

// Needs implements Terms.
func (l *Local) Needs(row *input.Row, e *rule.Event) (need input.Figures) {
	if !l.sized {
		return 0
	}
	switch row.Kind {
	case input.Fill:
		if row.Book != rule.Stock && l.Limited(e, rule.Notional) {
			need = input.Value
		}
	case input.Order, input.Cross, input.Modify:
		caps := l.caps(e)
		if caps.Quantity != rule.NotStated {
			need |= input.Quantity
		}
		if caps.Value != rule.NotStated {
			need |= input.Value
		}
		if row.Kind == input.Modify && (need != 0 || l.Modify() == rule.ModifyReduce) {
			need |= input.Effect
		}
	}
	return need
}

// OverCap implements Terms.
func (l *Local) OverCap(row *input.Row, e *rule.Event) bool {
	switch {
	case !l.sized:
	case row.Kind == input.Order, row.Kind == input.Cross:
		return !l.caps(e).Admits(row.Size)
	case row.Kind == input.Modify:
		return !row.Reduction && !l.caps(e).AdmitsChange(row.Size)
	}
	return false
}

// caps returns the lower of the two sides' caps.
func (l *Local) caps(e *rule.Event) rule.Size {
	caps, _ := l.machine.Caps(e.Unit, e.Time)
	if e.Contra != 0 {
		other, _ := l.machine.Caps(e.Contra, e.Time)
		caps = rule.Size{Quantity: min(caps.Quantity, other.Quantity), Value: min(caps.Value, other.Value)}
	}
	return caps
}

// Limited implements Terms, for a count that every market has.
func (l *Local) Limited(e *rule.Event, c rule.Count) bool {
	k, _ := c.CounterOn(rule.ISE)
	for _, unit := range e.Sides() {
		if unit != 0 && l.Count(l.UnitState(unit).Program, k, e.Time).Limit.Action != 0 {
			return true
		}
	}
	return false
}

// Refused implements Terms.
func (l *Local) Refused(unit uint32) bool { return l.UnitState(unit).Refused }

// A schedule is the times at which planned limits have yet to take effect, in order. The rule's clock moves only
// with what it counts, so whoever plays a row first moves the clock over these, to have the row's Terms.
type schedule []int64

func newSchedule(s *rule.Settings) (times schedule) {
	for _, row := range s.Limits {
		if row.From != 0 {
			times = append(times, row.From)
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// reach gives a venue a tick at each planned time up to t.
func (s *schedule) reach(t int64, v Venue) error {
	for ; len(*s) > 0 && (*s)[0] <= t; *s = (*s)[1:] {
		if _, err := v.Do(&rule.Command{Op: rule.OpTick, Time: (*s)[0]}); err != nil {
			return err
		}
	}
	return nil
}
