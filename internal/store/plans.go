package store

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// This file matches the planned limits that take effect in a Player with those on record.

// A PlanDifference is a planned limit that took effect on only one side, or differently on the two.
type PlanDifference struct {
	At                 journal.Cursor // Seq is the record's, or else that of the one before
	Recorded, Replayed *record.Record
}

func (p *Player) noteEffect(e rule.Effect) {
	program, _, member, owner := p.Machine.TriggerNames(&rule.Trigger{Program: e.Program})
	p.effects = append(p.effects, record.NewEffect(record.KindPlanned, &e, program, member, owner))
}

// reportUnmatchedPlans reports the planned limits that took effect, and that no record matched.
func (p *Player) reportUnmatchedPlans() {
	for i := range p.effects {
		r := &p.effects[i]
		p.differInPlan(PlanDifference{At: journal.Cursor{Position: r.Position, Seq: p.State.Seq}, Replayed: r})
	}
	p.effects = nil
}

func (p *Player) differInPlan(d PlanDifference) {
	if p.DifferInPlan != nil {
		p.DifferInPlan(d)
	}
}

// reach moves the clock to the time that a planned or a reverted limit was due, since the event that did so may not be played.
func (p *Player) reach(r *record.Record) error {
	_, err := p.Machine.Do(&rule.Command{Op: rule.OpTick, Time: r.Command.From + p.Machine.Skew()})
	p.commit()
	return err
}

// matchPlan moves the clock to a plan's time. All plans of that time take effect, and the others
// wait for their records. A limit that the rule does not give is set.
func (p *Player) matchPlan(r *record.Record) error {
	c, m := *r.Command, p.Machine
	if err := p.reach(r); err != nil {
		return err
	}
	d := PlanDifference{At: journal.Cursor{Position: r.Position, Seq: r.Seq}, Recorded: r}
	if i := slices.IndexFunc(p.effects, func(e record.Record) bool {
		return e.Command.Target == c.Target && e.Command.Count == c.Count && e.Command.From == c.From
	}); i >= 0 {
		d.Replayed = new(p.effects[i])
		p.effects[i], p.effects = p.effects[0], p.effects[1:] // it is nearly always the first
		if *d.Replayed.Command == c && d.Replayed.Position == r.Position && r.Outcome != nil && d.Replayed.Outcome.Was == r.Outcome.Was {
			return nil
		}
	}
	p.differInPlan(d)
	if d.Replayed == nil || d.Replayed.Command.Limit != c.Limit {
		// It is refused only for want of a lost record, such as its unit's. The blocks after it matter more.
		_, _ = m.Do(&rule.Command{Op: rule.OpSetLimit, Target: c.Target, Count: c.Count, Limit: c.Limit})
		p.commit()
	}
	return nil
}
