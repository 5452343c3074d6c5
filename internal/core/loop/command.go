package loop

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// A Result says what a command did.
type Result struct {
	Outcome rule.Outcome
	Trigger uint64 // that it recorded, if any
	Seq     uint64 // the last record
	Lost    bool   // a kill is in force, but the queue had no room for all its records
}

// Do counts what the engines have sent, and then carries out r.Command and
// records r. If it returns an error, nothing has changed.
func (l *Loop) Do(r record.Record) (Result, error) {
	l.Guard(l.Drain)
	return l.do(l.timed(r))
}

// Preview returns what Do would.
func (l *Loop) Preview(r record.Record) (rule.Outcome, error) {
	l.Guard(l.Drain)
	return l.m.Preview(l.timed(r).Command)
}

// timed returns r with a copy of its command, set in the present.
func (l *Loop) timed(r record.Record) record.Record {
	c := *r.Command
	r.Command = &c
	if !l.clock.events {
		c.Time = l.readClock()
	} else if c.Time < 0 || c.Time > rule.MaxTime {
		c.Time = 0
	}
	return r
}

// Kill is Do for the kill r, given to each of the targets in turn. They commit together, so a firm is never half stopped.
func (l *Loop) Kill(r record.Record, targets []string) ([]Result, error) {
	if _, err := l.PreviewKills(r, targets); err != nil {
		return nil, err
	}
	r = l.timed(r)
	results := make([]Result, len(targets))
	for i, target := range targets {
		r.Command.Target = target
		results[i], _ = l.carryOut(r) // no kill can make the next one fail
	}
	l.finish()
	return results, nil
}

// PreviewKills returns the outcomes that Kill would.
func (l *Loop) PreviewKills(r record.Record, targets []string) (results []Result, err error) {
	l.Guard(l.Drain)
	r, results = l.timed(r), make([]Result, len(targets))
	for i := 0; i < len(targets) && err == nil; i++ {
		r.Command.Target = targets[i]
		results[i].Outcome, err = l.m.Preview(r.Command)
	}
	return results, err
}

// BelongsTo reports whether a name stands for units that are all this member's.
func (l *Loop) BelongsTo(name, member string) bool { return l.m.BelongsTo(name, member) }

func (l *Loop) do(r record.Record) (Result, error) {
	result, err := l.carryOut(r)
	if err == nil {
		l.finishCommand(r.Command, &result.Outcome)
		result.Seq = l.ledger.Records
	}
	return result, err
}

// carryOut changes the state and queues the records, and leaves the round open.
func (l *Loop) carryOut(r record.Record) (Result, error) {
	left, err := l.admit(&r)
	if err != nil {
		return Result{}, err
	}
	outcome, err := l.m.Do(r.Command)
	if err != nil {
		return Result{}, err
	}
	result, lost := Result{Outcome: outcome}, l.ledger.Lost
	r.Kind = record.KindCommand
	if outcome.Target != "" {
		r.Outcome = &outcome
	}
	if r.Tables != "" {
		undo.Save(l.log, &l.ledger.Tables)
		arena.SetText(l.ledger.Tables[:], r.Tables)
	}
	if r.By.InTurn() {
		undo.Save(l.log, &l.arena.Roster.Reach)
		l.arena.Roster.Reach.Advance(r.By)
	}
	l.queue(&r, left)
	for _, v := range l.m.Triggers()[l.told:] { // any before are those of the events that a member's kill followed
		l.queue(&record.Record{Kind: record.KindTrigger, By: r.By, Trigger: record.TriggerOf(l.View(), &v)}, left)
		result.Trigger = v.ID
	}
	l.told = len(l.m.Triggers())
	result.Seq, result.Lost = l.ledger.Records, l.ledger.Lost != lost
	return result, nil
}

// finishCommand ends the round of a command.
func (l *Loop) finishCommand(c *rule.Command, outcome *rule.Outcome) {
	if c.Op != rule.OpSettings {
		l.finish()
	}
	switch c.Op {
	case rule.OpEnable:
		l.Guard(func() { l.setBaselines(outcome.Units) })
	case rule.OpSkew:
		l.Renew() // the engines have the times of planned limits on two clocks
	case rule.OpSettings:
		l.named = 0
		l.publishZone()
		l.finish()
		// An engine that looked while units were moving between programs may have
		// put an unread event in the wrong one. Now that all have moved, it looks again.
		l.Guard(l.Drain)
		l.Renew()
		l.resummed = true
	}
	if l.resummed {
		l.expectStraddlers()
	}
}

// expectStraddlers notes that each ring's next event may have been begun before the last command.
func (l *Loop) expectStraddlers() {
	l.resummed = false
	for _, f := range l.polled {
		f.straddles, f.straddler = len(l.polled) > 1, f.next
	}
}

// settleStraddlers renews again once a ring's first event since such a command is counted. If
// its engine was held up across the command, it added that event to the sums of its unit's old
// program, where the engines of the new one do not look, or left it out of the further counts.
func (l *Loop) settleStraddlers() {
	renew := false
	for _, f := range l.polled {
		if f.straddles && int64(f.next-f.straddler) > 0 {
			f.straddles, renew = false, true
		}
	}
	if renew {
		l.Renew()
	}
}

// Renew ends every lease, and makes every engine work its sums out afresh.
func (l *Loop) Renew() {
	l.changeAll()
	l.finish()
}

func (l *Loop) changeAll() {
	for p := uint32(1); p <= l.m.Programs(); p++ {
		l.m.MarkChanged(p)
	}
}

// setBaselines lets status tell the rejections of a unit's next block from those before.
func (l *Loop) setBaselines(units []string) {
	for _, name := range units {
		if u, _ := l.m.Lookup(name); u != 0 && l.m.Open(u) {
			sum := uint64(0)
			for k := range l.feeds {
				if f := &l.feeds[k]; f.seat != nil && l.table.Seats[k].Used() {
					rejected := &f.seat.Tallies[u].Rejected
					sum += atomic.LoadUint64(&rejected[layout.ReasonLimit]) + atomic.LoadUint64(&rejected[layout.ReasonKill])
				}
			}
			store(&l.arena.Baselines[u], sum)
		}
	}
}
