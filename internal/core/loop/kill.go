package loop

import (
	"cmp"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file carries out a member's own kill, which its engine sends as a slot. The slot is merged with the events
// by its time, and ends its batch. The kill commits with the ring's cursor, so it is carried out exactly once.
// A slot can name nothing but a unit and an action that shuts it, so no engine can open one.

// isKill reports whether a slot that is no event is a member's kill.
func (l *Loop) isKill(slot *rule.Event) bool {
	return slot.Count == layout.CountKill && slot.Unit-1 < l.m.Units() && slot.Contra == 0 && slot.Marks == 0 && layout.IsKillAction(slot.Amount)
}

// readKill makes the kill that begins f's buffer its one pending slot.
func (l *Loop) readKill(f *feed) {
	l.correct(f, &f.buf[0])
	f.buf[0].Seat, f.last = uint16(f.index), max(f.last, f.buf[0].Time)
	f.pending, f.more = f.buf[:1], true // so that a merge stops after it
}

// endsInKill reports whether the last of a batch is a kill, and no event.
func endsInKill(batch []rule.Event) bool { return batch[len(batch)-1].Count == layout.CountKill }

// stepToKill is the round of a batch that ends in a kill.
func (l *Loop) stepToKill(batch []rule.Event) {
	events, kill := batch[:len(batch)-1], batch[len(batch)-1]
	if len(events) > 0 {
		l.apply(events)
	}
	action, of := rule.Action(kill.Amount), layout.OfOrders
	if action == rule.RemoveQuotes {
		of = layout.OfQuotes
	}
	// A runaway algorithm may send kills without end. One that changes nothing is recorded once for each block.
	recorded := &l.killedUnder[kill.Unit][of]
	if cause := l.m.Causes(kill.Unit)[of]; cause.ID != 0 && cause.ID == *recorded && cause.Limit.Action >= action {
		l.finish()
	} else if result, err := l.do(l.killRecord(&kill)); err == nil {
		*recorded, l.lastKill = l.m.Causes(kill.Unit)[of].ID, result.Seq
	} else { // the rule refuses no kill of a unit that exists, so this is damage
		l.feeds[kill.Seat].progress.Skipped++
		l.finish()
	}
	l.noteUnstated(events)
}

func (l *Loop) killRecord(kill *rule.Event) record.Record {
	unit := l.m.Unit(kill.Unit)
	return record.Record{
		Command: &rule.Command{Op: rule.OpKill, Time: kill.Time, Seq: kill.Seq, Target: unit.Name, Limit: rule.Limit{Action: rule.Action(kill.Amount)}},
		By: &record.Actor{
			User: record.MemberUser, Member: cmp.Or(unit.Member, unit.Name), Engine: l.ledger.Seats[kill.Seat].Name.String(),
			Reason: "the member's own Kill Switch",
		},
	}
}

// LastMemberKill returns the number of the last record that a member's kill has made since this loop began, or 0.
func (l *Loop) LastMemberKill() uint64 { return l.lastKill }
