package history

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// maxSince bounds the later records in an explanation.
const maxSince = 100

// An Explanation says why a trigger fired, and what has come of it.
type Explanation struct {
	Seq  uint64    `json:"seq"` // the trigger's audit record
	Time time.Time `json:"time"`
	// Trigger holds the limit that was in force.
	Trigger record.Trigger `json:"trigger"`
	By      *record.Actor  `json:"by,omitempty"` // who gave a kill
	// LimitSet is the set-limit that gave the limit, if it was not from the settings.
	LimitSet *record.Record `json:"limit_set,omitempty"`
	// Window is nil for a kill, and for a trigger that was judged on another host.
	Window *store.Evidence `json:"window,omitempty"`
	// Since holds the program's first triggers and commands after this one, and
	// Later counts them all.
	Since []*record.Record `json:"since"`
	Later int              `json:"later"`
	// Units are the units that the trigger covers, as they are now.
	Units []Unit `json:"units"`
}

// A Unit is a business unit now.
type Unit struct {
	Unit   string     `json:"unit"`
	State  rule.State `json:"state"`
	Quotes string     `json:"quotes"` // open or removed
	// Held reports that this trigger is the cause of its present state, real or shadow.
	Held bool `json:"held"`
	// Rejected counts the orders rejected since it was blocked. Only a run directory
	// knows that, so Explain leaves it nil.
	Rejected *uint64 `json:"rejected_since_block,omitempty"`
}

// A NoTriggerError reports that there is nothing to explain.
type NoTriggerError struct {
	Target string
	ID     uint64
}

func (e *NoTriggerError) Error() string {
	if e.Target == "" {
		return fmt.Sprintf("there is no trigger %d: mwrpctl triggers lists them", e.ID)
	}
	return fmt.Sprintf("%s has had no trigger", e.Target)
}

// Explain explains the trigger with this ID or, if that is 0, the one that holds
// the target, a unit or a group. For a target that is open it takes the latest.
func Explain(dir store.Dir, target string, id uint64) (*Explanation, error) {
	now, err := Latest(dir)
	if err != nil {
		return nil, err
	}
	r, err := findTrigger(dir, now, target, id)
	if err != nil {
		return nil, err
	}
	e := &Explanation{Seq: r.Seq, Time: r.Time, Trigger: *r.Trigger, By: r.By, Since: []*record.Record{}, Units: []Unit{}}
	if store.HasEvidence(r) {
		e.Window, err = dir.SavedEvidence(r.Trigger.ID)
		if errors.Is(err, fs.ErrNotExist) {
			e.Window, err = dir.GatherEvidence(r)
		}
		if err != nil {
			return nil, err
		}
	}
	e.addUnits(now)
	about := audit.Filter{Kinds: []record.Kind{record.KindTrigger, record.KindCommand, record.KindProposal}, Target: r.Trigger.Program}
	return e, audit.Each(dir.Audit(), 1, about, e.addRecord)
}

func findTrigger(dir store.Dir, now *rule.Machine, target string, id uint64) (found *record.Record, err error) {
	none, program := &NoTriggerError{ID: id}, ""
	if id == 0 {
		units, err := unitsOf(now, target)
		if err != nil {
			return nil, err
		}
		none.Target, program = target, now.Program(units[0].Program, 0).Name
		for _, u := range units {
			for _, why := range []*rule.Cause{u.Cause, u.QuotesCause} {
				if why != nil {
					id = max(id, why.Trigger)
				}
			}
		}
	}
	err = audit.Each(dir.Audit(), 1, audit.Filter{Kinds: []record.Kind{record.KindTrigger}}, func(r *record.Record) error {
		switch v := r.Trigger; {
		case id != 0 && v.ID == id:
			found = r
			return store.Stop
		case id == 0 && (same(v.Target, program) || same(v.Target, target) || same(v.Program, target)):
			found = r
		}
		return nil
	})
	if err != nil && !errors.Is(err, store.Stop) {
		return nil, err
	} else if found == nil {
		return nil, none
	}
	return found, nil
}

func same(a, b string) bool { return rule.Fold(a) == rule.Fold(b) }

// unitsOf returns the named unit, or the units of the named group.
func unitsOf(m *rule.Machine, name string) (units []rule.UnitInfo, err error) {
	i, known := m.Lookup(name)
	if !known {
		return nil, &rule.UnknownNameError{Name: name, Nearest: rule.Nearest(name, m.Names())}
	} else if i != 0 {
		return []rule.UnitInfo{m.Unit(i)}, nil
	}
	for p := uint32(1); len(units) == 0 && p <= m.Programs(); p++ {
		if program := m.Program(p, 0); same(program.Name, name) {
			for _, i := range program.Units {
				units = append(units, m.Unit(i))
			}
		}
	}
	return units, nil
}

func (e *Explanation) addUnits(now *rule.Machine) {
	units, gone := unitsOf(now, e.Trigger.Target)
	if gone != nil && e.Window != nil { // the group has been dissolved
		for _, share := range e.Window.Units {
			unit, _ := unitsOf(now, share.Unit)
			units = append(units, unit...)
		}
	}
	holds := func(why *rule.Cause) bool { return why != nil && why.Trigger == e.Trigger.ID }
	for _, u := range units {
		quotes := "open"
		if u.QuotesRemoved {
			quotes = "removed"
		}
		e.Units = append(e.Units, Unit{Unit: u.Name, State: u.State, Quotes: quotes, Held: holds(u.Cause) || holds(u.QuotesCause)})
	}
}

// addRecord takes one of the program's triggers and commands.
func (e *Explanation) addRecord(r *record.Record) error {
	switch c := r.Command; {
	case r.Seq > e.Seq:
		e.Later++
		if len(e.Since) < maxSince {
			e.Since = append(e.Since, r)
		}
	case r.Kind == record.KindCommand && c.Op == rule.OpSetLimit && r.Outcome != nil && r.Outcome.Count == e.Trigger.Count.String():
		if c.Limit == e.Trigger.Limit && (c.Until == 0 || c.Until > e.Time.UnixNano()) {
			e.LimitSet = r
		} else if c.Until == 0 {
			e.LimitSet = nil
		}
	}
	return nil
}
