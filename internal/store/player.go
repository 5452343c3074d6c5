package store

import (
	"errors"
	"fmt"
	"io"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A Player runs the records through the rule, from a checkpoint. The audit log
// has the last word: a trigger that the events do not bring about is imposed.
type Player struct {
	// Machine is replaced when it has to grow.
	Machine *rule.Machine
	State   Checkpoint // with no Rule
	// SkipEvents leaves the counts out. Names, states and limits are still right.
	SkipEvents bool
	// Differ, if set, is told where the rule's triggers are not those recorded.
	Differ func(Difference)
	// DifferInPlan is the same for the planned limits that take effect.
	DifferInPlan func(PlanDifference)

	timeline timeline
	capacity rule.Capacity     // zero if the machine is the caller's
	replayed []replayedTrigger // at this position, and not yet matched with a record
	effects  []record.Record   // likewise, the planned limits that have taken effect
	trigger  uint64            // the last recorded trigger's ID
	lost     *lostRecords      // nil until a gap in the audit log
}

// A Step is an item of the journal, with its record decoded.
type Step struct {
	journal.Item
	Record *record.Record
}

// Stop, returned by a visitor, ends Run with no error.
var Stop = errors.New("stop") //nolint:staticcheck // a signal, like fs.SkipAll

// Play returns a player at from, with a machine of its own.
func (d Dir) Play(from *Checkpoint) (*Player, error) {
	g := capacityFor(from.Rule)
	m, err := rule.New(g, rule.DefaultPolicy(), zone.Load)
	if err != nil {
		return nil, err
	}
	p, err := d.play(from, m)
	if err == nil {
		p.capacity = g
	}
	return p, err
}

// PlayAudit is Play without the journal, and so without counts.
func (d Dir) PlayAudit(from *Checkpoint) (*Player, error) {
	p, err := d.Play(from)
	if err == nil {
		p.timeline.journal = nil
	}
	return p, err
}

func (d Dir) play(from *Checkpoint, m *rule.Machine) (*Player, error) {
	if from.Rule != nil {
		if err := m.Restore(from.Rule); err != nil {
			return nil, fmt.Errorf("%s: %w", d.path(checkpointDir, from.cursor().FileName(checkpointExtension)), err)
		}
		m.Commit()
	}
	p := &Player{Machine: m, State: *from, trigger: m.Stats().Triggers}
	p.State.Rule = nil
	p.timeline = timeline{dir: d, at: from.cursor(), journal: journal.NewReader(d.Journal(), from.cursor())}
	return p, nil
}

// Close releases the files.
func (p *Player) Close() { p.timeline.close() }

// Run plays to the end of the records. It shows each step to visit, unless that
// is nil, before it plays it. After Stop the player can only be looked at.
func (p *Player) Run(visit func(*Step) error) error {
	var step Step
	for {
		item, err := p.timeline.next()
		if errors.Is(err, io.EOF) {
			err = p.playKill()
			p.reportUnmatchedTriggers() // the records of the last effects may be still to come
			return err
		}
		step = (Step{Item: item})
		if err == nil && item.Kind == journal.Record {
			step.Record, err = item.Line.Record()
		}
		if err == nil && visit != nil {
			err = visit(&step)
		}
		if err == nil {
			err = p.apply(&step)
		}
		if errors.Is(err, Stop) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

func (p *Player) apply(s *Step) error {
	p.Machine.OnPlan = p.noteEffect
	defer func() { p.Machine.OnPlan = nil }() // the machine may go on without the player
	if s.Kind == journal.Record {
		p.State.Seq = s.Record.Seq
		if s.Record.Kind == record.KindCommand && s.Record.By.InTurn() {
			p.State.Reach.Advance(s.Record.By)
		}
		p.noteMemberKill(s.Record)
		play := p.record
		if p.lost != nil {
			play = p.recordAfterGap
		}
		if err := play(s.Record); err != nil {
			return fmt.Errorf("audit record %d: %w", s.Record.Seq, err)
		}
		return nil
	}
	if s.Kind == journal.Events && !p.SkipEvents {
		if err := p.events(s.Events); err != nil {
			return err
		}
	}
	p.skip(s.To.Position)
	return nil
}

// noteMemberKill counts a member's kill among its engine's sequence numbers, so that a resend of it cannot undo a later enable.
func (p *Player) noteMemberKill(r *record.Record) {
	if r.Kind != record.KindCommand || r.Command == nil || r.By == nil || r.By.Engine == "" || r.By.Host != "" {
		return
	}
	for k := range p.State.Seats {
		if seat := &p.State.Seats[k]; seat.Name == r.By.Engine {
			seat.Seq = r.Command.Seq
		}
	}
}

func (p *Player) skip(position uint64) {
	if position > p.State.Position {
		p.reportUnmatched()
		p.Machine.Skip(position)
		p.commit()
	}
}

// events applies a run. Only its last event can have triggers on record, as they
// would have ended the run, so that one goes alone and with the right next ID.
func (p *Player) events(events []rule.Event) error {
	for i := range events {
		e := &events[i]
		if !p.Machine.Valid(e) || e.Seat >= layout.Seats {
			return fmt.Errorf("the event at position %d is not one that the rule could have applied", p.State.Position+uint64(i)+1)
		}
		p.State.Seats[e.Seat].Seq = e.Seq
	}
	for len(events) > 0 {
		n := min(max(len(events)-1, 1), rule.MaxBatch)
		p.reportUnmatched()
		if err := p.grow(0); err != nil {
			return err
		}
		p.Machine.Apply(events[:n])
		p.commit()
		p.reportUnmatchedPlans() // their records should have come first
		events = events[n:]
	}
	return nil
}

func (p *Player) record(r *record.Record) error {
	if r.Tables != "" {
		p.State.Tables = r.Tables
	}
	switch r.Kind {
	case record.KindCommand:
		return p.command(r)
	case record.KindTrigger, record.KindWarning:
		return p.matchTrigger(r)
	case record.KindPlanned:
		return p.matchPlan(r)
	case record.KindReverted: // or the next daemon would record it again
		return p.reach(r)
	case record.KindGap:
		p.State.Reach.GoWithout(r.Gap.From, r.Seq)
		p.passLost(r.Seq - min(r.Gap.From, r.Seq) + 1)
	case record.KindStart:
		p.Machine.CountAsFirstRelease(r.Daemon != nil && !r.Daemon.ExactLate)
	case record.KindEngine:
		p.State.NoteEngine(r.Engine)
	}
	return nil
}

func (p *Player) command(r *record.Record) (err error) {
	p.reportUnmatched()
	c, newUnits := *r.Command, 1
	if c.Op == rule.OpSettings {
		c.Settings, err = p.timeline.dir.Settings(r.Settings)
		if err != nil {
			return err
		}
		newUnits = len(c.Settings.Units) + len(c.Settings.Limits)
	}
	if c.Op == rule.OpEnable {
		c.Trigger = 0 // the daemon has passed this check
	}
	if err := p.grow(newUnits); err != nil {
		return err
	}
	_, err = p.Machine.Do(&c)
	p.commit()
	p.reportUnmatchedPlans() // their records should have come first
	if c.Op == rule.OpImpose {
		p.trigger = max(p.trigger, c.Trigger)
	}
	return err
}
