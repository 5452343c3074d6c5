package store

import (
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file is how a Player goes on after a gap in the audit log. A lost record may have added a unit,
// numbered the units anew or cleared a count, so later events could block the wrong member, and are
// left out. Later records name what they act on, so their blocks and limits still come back.

// lostRecords is what a player keeps once it has passed a gap.
type lostRecords struct {
	// ids is how many triggers' IDs the lost records may have taken, unless a later trigger has shown that.
	ids uint64
	// kill waits for the record of its trigger, which says which ID it had.
	kill *record.Record
	// before is the last trigger's ID when the first gap came.
	before uint64
}

// passLost goes on without so many records, any of which may have been a trigger.
func (p *Player) passLost(records uint64) {
	p.reportUnmatched()
	if p.lost == nil {
		p.lost = &lostRecords{before: p.Machine.Stats().Triggers}
	}
	p.lost.ids += records
	p.SkipEvents = true
}

// recordAfterGap is record for a state that may lack something.
func (p *Player) recordAfterGap(r *record.Record) error {
	if r.Kind == record.KindTrigger {
		p.reportUnmatched()
		p.lost.ids, p.trigger = 0, max(p.trigger, r.Trigger.ID-1)
		p.Machine.Renumber(p.trigger)
		p.Machine.Commit()
	}
	if err := p.playKill(); err != nil {
		return err
	}
	switch {
	case r.Kind == record.KindTrigger:
		if known, err := p.ensureName(r.Trigger.Target); !known {
			return err
		}
	case r.Kind != record.KindCommand:
	case r.Command.Op == rule.OpKill && r.Outcome != nil && len(r.Outcome.Units) == 0:
		return p.playIdleKill(r)
	case r.Command.Op == rule.OpKill || r.Command.Op == rule.OpImpose:
		p.lost.kill = r
		return nil
	case r.Command.Op != rule.OpSettings:
		if _, err := p.Machine.Preview(r.Command); err != nil {
			return nil //nolint:nilerr // it depends on something that was lost, and it blocks nobody
		}
	}
	return p.record(r)
}

func (p *Player) playKill() error {
	if p.lost == nil || p.lost.kill == nil {
		return nil
	}
	r := p.lost.kill
	p.lost.kill = nil
	if known, err := p.ensureName(r.Command.Target); !known {
		return err
	}
	return p.command(r)
}

// playIdleKill plays a kill that found its units blocked already, and so had no trigger. If it blocks
// them now, it stands in for a lost trigger, so it takes the first lost ID and none that is on record.
func (p *Player) playIdleKill(r *record.Record) error {
	p.reportUnmatched()
	last := p.Machine.Stats().Triggers
	p.Machine.Renumber(p.lost.before)
	p.Machine.Commit()
	p.lost.kill = r
	err := p.playKill()
	p.reportUnmatched()
	p.Machine.Renumber(last)
	p.Machine.Commit()
	return err
}

// ensureName adds a lone unit for a name whose own record was lost, so that its block has somewhere to be.
func (p *Player) ensureName(name string) (known bool, err error) {
	if _, known := p.Machine.Lookup(name); known {
		return true, nil
	}
	err = p.command(&record.Record{Command: &rule.Command{Op: rule.OpAddUnit, Target: name}})
	return err == nil, err
}

// reserveLostIDs keeps the next trigger from taking the ID of one that was lost.
func (p *Player) reserveLostIDs() {
	if p.lost != nil {
		p.trigger, p.lost.ids = max(p.trigger, p.Machine.Stats().Triggers)+p.lost.ids, 0
		p.Machine.Renumber(p.trigger)
		p.Machine.Commit()
	}
}
