package loop

import (
	"cmp"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file carries out a member's own kill, which its engine sends as a slot. The slot is merged with the events
// by its time, and ends its batch. The kill commits with the ring's cursor, so it is carried out exactly once.
// A slot can name nothing but a unit and an action that shuts it, so no engine can open one.

// A kill that changes nothing is still recorded, because it must win against an enable that it crosses on another
// host. But a runaway algorithm may send kills without end. So after a burst, a unit's are recorded only so often.
const (
	repeatBurst = 10
	repeatEvery = int64(time.Second)
)

// isKill reports whether a slot that is no event is a member's kill.
func (l *Loop) isKill(slot *rule.Event) bool {
	return slot.Count == layout.CountKill && slot.Unit-1 < l.m.Units() && slot.Contra == 0 && slot.Marks&^layout.MarkLate == 0 && layout.IsKillAction(slot.Amount)
}

// readKill makes the kill that begins f's buffer its one pending slot, and puts that on the rule's clock.
func (l *Loop) readKill(f *feed) {
	kill := &f.buf[0]
	switch t := kill.Time + f.offset; {
	case kill.Marks&layout.MarkLate != 0: // it was deferred, and has no stamp
		kill.Time = max(f.last, 1)
	case t >= f.earliest() && t <= l.clock.horizon:
		kill.Time = t
	default:
		l.correct(f, kill)
	}
	kill.Seat, f.last = uint16(f.index), max(f.last, kill.Time)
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
	if !l.worthRecording(&kill) {
		l.finish()
	} else if result, err := l.do(l.killRecord(&kill)); err == nil {
		l.lastKill = result.Seq
	} else { // the rule refuses no kill of a unit that exists, so this is damage
		l.feeds[kill.Seat].progress.Skipped++
		l.finish()
	}
	l.noteUnstated(events)
}

// worthRecording is true of every kill that raises a state or a hold, and of those repeats that the unit can afford.
func (l *Loop) worthRecording(kill *rule.Event) bool {
	if !l.m.Held(kill.Unit, rule.Action(kill.Amount)) {
		return true
	}
	spentTo, now := &l.repeatsSpentTo[kill.Unit], l.clock.monotonic
	if *spentTo-now > (repeatBurst-1)*repeatEvery {
		return false
	}
	*spentTo = max(*spentTo, now) + repeatEvery
	return true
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

// MemberKilledSince counts what the engines have sent, and then reports whether a member has killed a unit since a record, in this loop's time.
func (l *Loop) MemberKilledSince(record uint64) bool {
	l.Guard(l.Drain)
	return l.lastKill > record
}
