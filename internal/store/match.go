package store

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// This file matches the triggers and warnings that a Player makes with those on record.

// A Difference is a trigger that only one side has, or that the two have differently.
type Difference struct {
	At       journal.Cursor // Seq is the record's, or else that of the one before
	Recorded *record.Trigger
	Replayed *record.Trigger
}

type replayedTrigger struct {
	position uint64
	*record.Trigger
}

func (p *Player) commit() {
	m := p.Machine
	for _, r := range m.Triggers() {
		p.replayed = append(p.replayed, replayedTrigger{r.Position, record.TriggerOf(&m.View, &r)})
	}
	m.Commit()
	p.State.Position = m.Stats().Position
}

// reportUnmatched comes when the records at a position have ended.
func (p *Player) reportUnmatched() {
	p.reportUnmatchedPlans()
	p.reportUnmatchedTriggers()
}

// reportUnmatchedTriggers reports the triggers that no record matched, and frees their IDs.
func (p *Player) reportUnmatchedTriggers() {
	if len(p.replayed) == 0 {
		return
	}
	for _, v := range p.replayed {
		p.differ(Difference{At: journal.Cursor{Position: v.position, Seq: p.State.Seq}, Replayed: v.Trigger})
	}
	p.replayed = p.replayed[:0]
	p.Machine.Renumber(p.trigger)
	p.Machine.Commit()
}

func (p *Player) differ(d Difference) {
	if p.Differ != nil {
		p.Differ(d)
	}
}

// matchTrigger matches a record with what the rule made, or else imposes it.
func (p *Player) matchTrigger(r *record.Record) error {
	v := *r.Trigger
	v.Engine = "" // the rule knows no engine's name
	p.trigger = max(p.trigger, v.ID)
	d := Difference{At: journal.Cursor{Position: r.Position, Seq: r.Seq}, Recorded: r.Trigger}
	if i := slices.IndexFunc(p.replayed, func(m replayedTrigger) bool {
		return m.Program == v.Program && m.Count == v.Count && m.IsWarning() == v.IsWarning()
	}); i >= 0 {
		d.Replayed = p.replayed[i].Trigger
		p.replayed = slices.Delete(p.replayed, i, i+1)
		if *d.Replayed == v {
			return nil
		}
	}
	p.differ(d)
	if v.IsWarning() {
		return nil
	}
	_, err := p.Machine.Do(&rule.Command{
		Op: rule.OpImpose, Time: r.Time.UnixNano() + p.Machine.Skew(), Seq: v.Event,
		Target: v.Target, Count: v.Count, Limit: v.Limit, Value: v.Value, Trigger: v.ID,
	})
	p.Machine.Commit()
	return err
}
