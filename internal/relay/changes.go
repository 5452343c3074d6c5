package relay

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// This file is the publisher's part in audit records.

// record adds a record to the batches. If every host needs it, they are sent at once.
func (p *publisher) record(ctx context.Context, line *audit.Line, after journal.Cursor) error {
	r, damage := line.Record()
	if damage != nil || r.Kind == record.KindGap {
		p.passRecords(line.Seq)
		r = &record.Record{Seq: line.Seq, Kind: record.KindGap}
	} else {
		p.passRecords(r.Seq - 1)
		p.see(r)
		if r.Seq > p.head.Read.Seq {
			p.head.Read = wire.StampOf(r)
		}
	}
	p.valued = p.valued || p.bringsNotional(r) || r.Kind == record.KindGap && p.hasNotional()
	if r.Kind == record.KindCommand && r.Command.Op == rule.OpSettings {
		clear(p.places)
	} else if r.Kind == record.KindCommand && r.Command.Op == rule.OpSkew {
		p.skew = r.Command.Skew
	}
	var change *wire.Change
	if r.Kind != record.KindGap && !p.wasSentAhead(r) {
		var err error
		change, err = p.changeOf(ctx, r)
		if err != nil {
			return err
		}
		if r.Seq > p.head.Sent[wire.Rule].Seq {
			p.head.Ahead = wire.Stamp{} // the journal has caught up
		}
	}
	lane := wire.Own
	if change != nil {
		lane = wire.Rule
	}
	p.at = after
	if r.Seq <= p.head.Sent[lane].Seq {
		return nil
	}
	b := &p.batches[lane]
	if p.paired && len(line.Bytes) > maxLine {
		p.alarms.raiseUntilRestart(alarmGap, fmt.Sprintf("audit record %d is too large to copy to the standby", r.Seq))
	} else if p.paired && damage == nil {
		b.addLine(line.Bytes)
	}
	if change != nil {
		b.Changes, b.size = append(b.Changes, *change), b.size+1
	} else if !p.full() {
		return nil
	}
	return p.flush(ctx)
}

// see notes what a record shows that the host had applied.
func (p *publisher) see(r *record.Record) {
	if r.By != nil && r.By.Message != 0 {
		p.head.Seen = max(p.head.Seen, wire.OffsetOf(r.By.Message, 0))
	} else if r.Kind == record.KindTrigger && r.Trigger.Engine == p.engineName() {
		p.head.Seen = max(p.head.Seen, wire.Offset(r.Trigger.Event))
	}
}

// passRecords goes past the records up to last, which the log has lost if they have not been read.
// The blocks among them are still in force, so those are announced. That waits until the
// host has caught up, and meanwhile an enable from elsewhere can lift such a block.
func (p *publisher) passRecords(last uint64) {
	if first := max(p.at.Seq, p.head.Sent[wire.Rule].Seq) + 1; first <= last {
		p.announced = false
		p.alarms.raiseUntilRestart(alarmGap, fmt.Sprintf("audit records %d to %d were lost before they were published, so the other hosts lack any enable or setting among them", first, last))
	}
}

// changeOf returns what the other hosts must do about a record, or nil.
func (p *publisher) changeOf(ctx context.Context, r *record.Record) (n *wire.Change, err error) {
	switch {
	case r.By != nil && r.By.Host != "":
		return nil, nil // it came from the stream
	case r.Kind == record.KindTrigger && r.By == nil && r.Trigger.Action != rule.Notify:
		n, err = p.triggerChange(ctx, r.Trigger)
	case r.Kind == record.KindCommand && (r.By != nil || r.Command.Op == rule.OpSettings):
		n, err = p.commandChange(r)
	}
	if n != nil {
		n.By.Given, n.Command.Time = r.Time, r.Time.UnixNano()
	}
	return n, err
}

func (p *publisher) triggerChange(ctx context.Context, v *record.Trigger) (*wire.Change, error) {
	n := &wire.Change{
		Command: rule.Command{Op: rule.OpImpose, Target: v.Program, Count: v.Count, Limit: v.Limit, Value: v.Value},
		By:      record.Actor{User: "mwrpd", Reason: fmt.Sprintf("trigger %d there", v.ID)}, Program: v.Program,
	}
	if v.Engine != p.engineName() {
		return n, nil
	}
	n.Cause = wire.Offset(v.Event)
	raw, err := p.broker.get(ctx, p.Stream, query{Seq: n.Cause.Message()})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return n, nil
	} else if err != nil {
		return nil, err
	}
	n.CausePair = strings.Split(raw.Subject, ".")[2]
	return n, nil
}

func (p *publisher) commandChange(r *record.Record) (*wire.Change, error) {
	n := &wire.Change{Command: *r.Command, By: record.Actor{User: "mwrpd", Reason: "its files had changed at a start"}}
	n.Command.Trigger, n.Command.Seq = 0, 0
	if r.By != nil {
		n.By = *r.By
	}
	if r.Outcome != nil {
		n.Program, n.Cleared = r.Outcome.Program, clears(r)
	}
	switch n.Command.Op {
	case rule.OpSetLimit, rule.OpPlanLimit, rule.OpWithdraw:
		if r.Outcome != nil {
			addPlans(n, r.Outcome)
		}
	case rule.OpEnable:
		if r.Outcome == nil || len(r.Outcome.Units) == 0 {
			return nil, nil // it did nothing here, so its operator saw no block to lift
		}
		n.Command.KeepHolds = false // another host may have other holds, and must open the same units
		for _, hold := range r.Outcome.Kept {
			n.Kept = append(n.Kept, hold.Unit)
		}
	case rule.OpSettings:
		settings, err := p.state.Settings(r.Settings)
		if err != nil {
			return nil, err
		}
		n.Settings = wire.PackSettings(settings)
		if len(n.Settings) > maxSettings {
			p.alarms.raiseUntilRestart(alarmGap, fmt.Sprintf("the settings of audit record %d are too large to publish: put them in each host's files", r.Seq))
			return nil, nil
		}
	}
	return n, nil
}

// clears reports whether a command's record shows that it returned its program's counts to zero.
func clears(r *record.Record) bool {
	c, out := r.Command, r.Outcome
	return out != nil && (c.Op == rule.OpReset || c.Op == rule.OpEnable && !c.KeepCounts && len(out.Units) > 0 && out.Target == out.Program)
}

// announce publishes the blocks that this host has and the stream does not: those from
// before it was a primary, and those whose messages have expired or were missed by another host.
func (p *publisher) announce(ctx context.Context) error {
	applied := p.applied.Load()
	if _, records, _ := p.view.Progress(); records != p.at.Seq || applied < p.blocks.end() {
		return nil // not until the stream has all that led to the states, and the host has all the stream's enables
	}
	units := p.view.Status().Units
	if _, records, _ := p.view.Progress(); records != p.at.Seq {
		return nil
	}
	if err := p.blocks.read(ctx, p.relay); err != nil || applied < p.blocks.end() {
		return err
	}
	var changes []wire.Change
	by := record.Actor{User: "mwrprelay", Reason: "it was blocked there, and the stream did not show it", Given: time.Now()}
	for _, name := range slices.Sorted(maps.Keys(units)) {
		u := units[name]
		actions := []rule.Action{rule.Action(u.State)}
		if u.Quotes != "open" {
			actions = append(actions, rule.RemoveQuotes)
		}
		for _, action := range actions {
			if action > p.blocks.holds(u.Program, name, action == rule.RemoveQuotes, p.forgotten, applied) {
				for _, c := range blockAsHeld(name, action, u.Hold) {
					changes = append(changes, wire.Change{Command: c, By: by, Program: u.Program})
				}
			}
		}
	}
	for some := range slices.Chunk(changes, 32) { // a message's changes take one turn of a hot thread
		if err := p.send(ctx, wire.Rule, wire.Message{Changes: some}); err != nil {
			return err
		}
	}
	p.announced = true
	return nil
}

// blockAsHeld returns the commands that give a unit this block on another host. A unit that was killed by
// its own name is killed there too, so that it has its hold, and an enable of its group there knows to say so.
func blockAsHeld(unit string, action rule.Action, hold *rule.Hold) []rule.Command {
	block := blockUnit(unit, action)
	if hold == nil || !hold.Alone {
		return []rule.Command{block}
	}
	kill := rule.Command{Op: rule.OpKill, Target: unit, Limit: block.Limit}
	switch quotes := action == rule.RemoveQuotes; {
	case quotes && hold.Quotes, !quotes && hold.Action == action:
		return []rule.Command{kill}
	case quotes || hold.Action == 0: // the hold is on its other side
		return []rule.Command{block}
	}
	kill.Limit.Action = hold.Action // a trigger has since raised the unit further
	return []rule.Command{block, kill}
}
