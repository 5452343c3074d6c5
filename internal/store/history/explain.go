package history

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/trail"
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
	Origin
	// Window is nil for a kill, and for a trigger that was judged on another host.
	Window *store.Evidence `json:"window,omitempty"`
	// Since holds the program's first triggers, commands and changes of limits after this one, and
	// Later counts them all.
	Since []*trail.Entry `json:"since"`
	Later int            `json:"later"`
	// Units are the units that the trigger covers, as they are now.
	Units []Unit `json:"units"`
	// Gaps are the holes in the audit log. Origin, Since and Units know nothing of what those held.
	Gaps []audit.Hole `json:"gaps,omitempty"`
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
	Gaps   []audit.Hole // in which the trigger may have been
}

func (e *NoTriggerError) Error() string {
	switch {
	case len(e.Gaps) > 0 && e.ID != 0:
		return fmt.Sprintf("the audit log has no trigger %d, but it may have lost it: %v", e.ID, e.Gaps[len(e.Gaps)-1])
	case len(e.Gaps) > 0:
		return fmt.Sprintf("the audit log has no trigger of %s, but it may have lost one: %v", e.Target, e.Gaps[len(e.Gaps)-1])
	case e.Target == "":
		return fmt.Sprintf("there is no trigger %d: mwrpctl triggers lists them", e.ID)
	case e.ID != 0:
		return fmt.Sprintf("%s is held by trigger %d, which is not in the audit log: run mwrpctl verify", e.Target, e.ID)
	}
	return fmt.Sprintf("%s has had no trigger", e.Target)
}

// Explain explains the trigger with this ID or, if that is 0, the one that holds
// the target, a unit or a group. For a target that is open it takes the latest.
func Explain(dir store.Dir, target string, id uint64) (*Explanation, error) {
	log, err := dir.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	now, err := latest(dir, log)
	if err != nil {
		return nil, err
	}
	r, err := findTrigger(log, now, target, id)
	if err != nil {
		return nil, err
	}
	e := &Explanation{Seq: r.Seq, Time: r.Time, Trigger: *r.Trigger, By: r.By, Since: []*trail.Entry{}, Units: []Unit{}}
	if store.HasEvidence(r) {
		e.Window, err = dir.EvidenceOf(r)
		if err != nil {
			return nil, err
		}
	}
	e.addUnits(now)
	t, err := trail.NewReader(dir).Open(log, trail.Query{Filter: audit.Filter{Kinds: laterKinds}, Program: e.Trigger.Program, From: e.Seq + 1})
	if err == nil && !e.Trigger.IsKill() {
		e.Origin, err = originOf(dir, log, t, r)
	}
	if err == nil {
		err = e.addSince(log, t)
	}
	if err != nil {
		return nil, err
	}
	e.Gaps, _, err = log.Holes()
	return e, err
}

var onlyTriggers = []record.Kind{record.KindTrigger}

func findTrigger(log *index.Log, now *rule.Machine, target string, id uint64) (found *record.Record, err error) {
	none, program := &NoTriggerError{}, ""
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
	if id != 0 {
		found, err = log.Newest(index.Query{Trigger: id}, nil)
	} else {
		found, err = latestTrigger(log, target, program)
	}
	if err != nil || found != nil {
		return found, err
	}
	none.ID = id
	none.Gaps, _, err = log.Holes()
	return nil, cmp.Or(err, error(none))
}

// latestTrigger returns the last trigger of a unit or a group, or of its program, or nil.
func latestTrigger(log *index.Log, target, program string) (found *record.Record, err error) {
	ours := func(r *record.Record) bool {
		v := r.Trigger
		return rule.SameName(v.Target, program) || rule.SameName(v.Target, target) || rule.SameName(v.Program, target)
	}
	q := index.Query{Filter: audit.Filter{Kinds: onlyTriggers, Target: program}}
	found, err = log.Newest(q, ours)
	if err != nil || rule.SameName(target, program) {
		return found, err
	}
	q.Target = target
	if found != nil {
		q.From = found.Seq + 1
	}
	later, err := log.Newest(q, ours)
	return cmp.Or(later, found), err
}

// unitsOf returns the named unit, or the units of the named group.
func unitsOf(m *rule.Machine, name string) (units []rule.UnitInfo, err error) {
	i, known := m.Lookup(name)
	if !known {
		return nil, &rule.UnknownNameError{Name: name, Nearest: rule.Nearest(name, m.Names())}
	} else if i != 0 {
		return []rule.UnitInfo{m.Unit(i)}, nil
	}
	for p := uint32(1); len(units) == 0 && p <= m.Programs(); p++ {
		if program := m.Program(p, 0); rule.SameName(program.Name, name) {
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

// addSince lists the first entries of the program's trail after this one, and counts them all.
func (e *Explanation) addSince(log *index.Log, t *trail.Trail) error {
	err := t.Each(log, func(entry *trail.Entry) error {
		if len(e.Since) == maxSince {
			return store.Stop
		}
		e.Since = append(e.Since, entry)
		return nil
	}, ignoreHole)
	e.Later = len(e.Since)
	if !errors.Is(err, store.Stop) {
		return err
	}
	// The index counts the rest, but for uploads, which have to be looked into.
	e.Later, err = log.Count(laterKinds, e.Trigger.Program, e.Seq+1)
	if err != nil {
		return err
	}
	q := t.Candidates()
	q.Kinds, q.Ops = []record.Kind{record.KindCommand}, []rule.Op{rule.OpSettings}
	return log.Each(q, func(r *record.Record) error {
		if t.Entry(r) != nil {
			e.Later++
		}
		return nil
	}, ignoreHole)
}

var laterKinds = []record.Kind{record.KindTrigger, record.KindCommand, record.KindProposal, record.KindPlanned, record.KindReverted}

// ignoreHole is for Explain's searches, since it lists every hole.
func ignoreHole(audit.Hole) error { return nil }
