package enginetest

import (
	"fmt"
	"maps"
	"slices"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file reads what the daemon has made of the engines' events.

// A Trigger is a limit that was exceeded, or a kill.
type Trigger struct {
	Target string // the group or the lone unit, or what a kill named
	Unit   string // whose event crossed the limit, or the one unit of a group that was killed
	Seq    uint64 // the engine's number for that event; 0 for a kill by [Daemon.Kill]
	Cause  engine.Cause
}

// Triggers returns all that there have been, the oldest first. Warnings are not among them.
func (d *Daemon) Triggers() (triggers []Trigger) {
	d.t.Helper()
	d.must("Triggers", d.sync())
	filter := audit.Filter{Kinds: []record.Kind{record.KindTrigger}}
	d.must("Triggers", audit.Each(store.Dir(d.stateDir()).Audit(), 1, filter, func(r *record.Record) error {
		triggers = append(triggers, triggerOf(r))
		return nil
	}))
	return triggers
}

func triggerOf(r *record.Record) Trigger {
	v := r.Trigger
	cause := engine.Cause{
		Trigger: v.ID, Time: r.Time.UnixNano(), Value: v.Value, Limit: v.Limit.Limit, Period: v.Period.Duration(), Action: engine.Action(v.Action),
		Count: engine.CountOrdersSimple + engine.Count(v.Count-rule.OrdersSimple), // both list the counts in one order
	}
	if v.Period == rule.Day && !v.IsKill() {
		cause.Period = engine.PeriodDay
	}
	return Trigger{Target: v.Target, Unit: v.Unit, Seq: v.Event, Cause: cause}
}

// State returns the state of a unit's orders.
func (d *Daemon) State(unit string) engine.State {
	d.t.Helper()
	s, err := d.status()
	d.must("State", err)
	u, err := find(s.Units, unit)
	if group, unknown := find(s.Programs, unit); err != nil && unknown == nil {
		err = fmt.Errorf("%s is a group: name one of its units, such as %s", group.Name, group.Units[0])
	}
	d.must("State", err)
	return engine.State(u.State)
}

// Count returns the present value of a count, for a group, or for a unit and all that share its group.
// The daemon keeps only the counts that have a limit, by default or from the test.
func (d *Daemon) Count(target string, count engine.Count) uint64 {
	d.t.Helper()
	s, err := d.status()
	d.must("Count", err)
	for name, u := range s.Units {
		s.Programs[name] = s.Programs[u.Program]
	}
	program, err := find(s.Programs, target)
	d.must("Count", err)
	i := slices.IndexFunc(program.Counts, func(c status.Count) bool { return c.Count.String() == count.String() })
	if i < 0 {
		d.must("Count", fmt.Errorf("%s has no limit on %v, so that is not counted", program.Name, count))
	}
	return program.Counts[i].Value
}

func (d *Daemon) status() (*status.Status, error) {
	if err := d.sync(); err != nil {
		return nil, err
	}
	reader, err := status.Open(d.RunDir())
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	return reader.Status(), nil
}

// find looks a name up as the daemon does, whatever its letter case.
func find[T any](byName map[string]*T, name string) (*T, error) {
	for spelled, found := range byName {
		if rule.SameName(spelled, name) {
			return found, nil
		}
	}
	return nil, &rule.UnknownNameError{Name: name, Nearest: rule.Nearest(name, slices.Sorted(maps.Keys(byName)))}
}
