package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// This file is the feeder's part in triggers and commands.

// applyChanges gives the daemon a message's changes. Only announced blocks come several to a message.
func (f *feeder) applyChanges(ctx context.Context, number uint64, m *wire.Message) (err error) {
	n, own := &m.Changes[0], m.ID == f.id
	if own {
		if again, err := f.needsOwn(number, m); err != nil || !again {
			return err
		}
	}
	req := remoteRequest(number, m)
	for _, n := range m.Changes {
		req.Relay.Commands = append(req.Relay.Commands, n.Command)
		if n.Command.Op == rule.OpSettings {
			continue
		}
		// An unlisted unit may be new here. Any other failure comes again below.
		if _, err := f.gate.Lookup(n.Command.Target); errors.Is(err, gate.ErrNoAnswer) || errors.Is(err, gate.ErrUnrecorded) {
			return err
		}
	}
	switch {
	case n.Command.Op == rule.OpSettings:
		req.Settings, err = wire.UnpackSettings(n.Settings)
	case isLimit(n.Command.Op):
		return f.giveLimit(req, m)
	case n.Command.Op == rule.OpEnable:
		err = f.planEnable(ctx, number, n, own, req.Relay)
	case isBlock(n.Command.Op) && (own || number <= max(f.saved.Early, f.seenBefore)):
		err = f.planBlocksAgain(ctx, number, m, req.Relay)
	case n.Cause != 0:
		err = f.planTrigger(ctx, blockOf(number, m.Pair, false, n), n, req.Relay)
	}
	if err != nil {
		return err
	}
	return f.give(req, m)
}

// remoteRequest returns the request for a message's changes, with no commands yet.
func remoteRequest(number uint64, m *wire.Message) control.Request {
	by := m.Changes[0].By
	by.Host, by.Message, by.Early = m.Host, number, false
	return control.Request{Op: control.ApplyRemote, Relay: &control.Relay{By: by}}
}

// give sends the daemon the commands that were chosen for m, if there are any.
func (f *feeder) give(req control.Request, m *wire.Message) error {
	if len(req.Relay.Commands) == 0 {
		return nil
	}
	resp, err := f.call(req)
	if err != nil || resp.Outcome.Skipped == "" {
		return err
	}
	refused := &req.Relay.Commands[0]
	if resp.Seq != 0 { // that one was carried out
		refused = &req.Relay.Commands[len(req.Relay.Commands)-1]
	}
	if c := &m.Changes[0].Command; !outdated(refused) {
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("%s's %s %s was refused here: %s", m.Host, c.Op, c.Target, resp.Outcome.Skipped))
	}
	return nil
}

// needsOwn reports whether one of this host's own changes must be given to it again.
func (f *feeder) needsOwn(number uint64, m *wire.Message) (bool, error) {
	n := &m.Changes[0]
	// Another host's setting, which is earlier in the stream, came after ours here. Every host must end with the stream's last.
	if isSetting(n.Command.Op) && (f.saved.Setting > m.Seen.Message() || f.saved.SettingRecord > m.Record()) {
		return true, nil
	}
	// A backup, or a reboot on a full disk, takes records back, and the stream then has the only copy. A second
	// reset would do harm if only the record had gone.
	if number > f.endAtStart || n.Command.Op == rule.OpReset {
		return false, nil
	}
	seq := m.Record()
	isOther := func(r *record.Record) bool { return !r.Time.Equal(n.By.Given) }
	if queued := f.view.Unwritten(max(seq, 1) - 1); len(queued) > 0 && queued[0].Seq == seq {
		return isOther(&queued[0]), nil
	}
	r, err := f.recordFrom(seq)
	if r != nil && r.Seq == seq {
		return isOther(r), nil
	}
	// A record that has been made and lost may still have its effect, and an old enable would then lift a later block.
	return seq > f.recordsAtStart || f.reach.Lacks(seq), err
}

// outdated reports whether c may be refused just because it is late.
func outdated(c *rule.Command) bool {
	return c.Op == rule.OpResume || c.Op == rule.OpWithdraw || c.Until != 0 && c.Until <= time.Now().UnixNano()
}

// planEnable leaves out of an enable the units that it kept shut, the blocks that its host had not seen,
// and those that follow it in the stream. Those units are never opened.
func (f *feeder) planEnable(ctx context.Context, number uint64, n *wire.Change, own bool, req *control.Relay) error {
	would, err := f.preview(n.Command)
	if err != nil || own && len(would.Units) == 0 { // then only its record was lost, and it has cleared the counts
		return err
	}
	req.After, err = f.awaitOwnChanges(ctx)
	if err != nil {
		return err
	}
	inShadow := shadowOf(sync.OnceValue(f.view.Settings))
	free := func(unit string, quotes bool) bool {
		return !among(n.Kept, unit) && f.blocks.holds(n.Program, unit, quotes, 0, number) == 0 &&
			!f.blocks.follows(n.Program, unit, quotes, number, f.saved.Early, inShadow)
	}
	enable := n.Command
	enable.Trigger, enable.KeepCounts = would.Trigger, !n.Cleared // a trigger since the preview sends us round again
	var some []rule.Command
	whole := len(would.Units) > 0
	for _, unit := range would.Units {
		orders := enable.Only != rule.OnlyQuotes && free(unit, false)
		quotes := enable.Only != rule.OnlyOrders && free(unit, true)
		c := enable
		c.Target, c.KeepCounts = unit, true
		switch {
		case !orders && !quotes:
			whole = false
			continue
		case !orders:
			c.Only = rule.OnlyQuotes
		case !quotes:
			c.Only = rule.OnlyOrders
		}
		some, whole = append(some, c), whole && c.Only == enable.Only
	}
	switch {
	case whole:
		req.Commands = []rule.Command{enable}
	case n.Cleared:
		req.Commands = slices.Insert(some, 0, rule.Command{Op: rule.OpReset, Target: n.Program, Time: enable.Time})
	default:
		req.Commands = some
	}
	return nil
}

// planTrigger leaves out of a trigger the units that have been enabled since the event that crossed.
func (f *feeder) planTrigger(ctx context.Context, block entry, n *wire.Change, req *control.Relay) error {
	program, err := f.preview(rule.Command{Op: rule.OpReset, Target: n.Program}) // only to list its units
	if err == nil {
		req.After, err = f.awaitOwnChanges(ctx)
	}
	if err != nil {
		return err
	}
	var some []rule.Command
	for _, unit := range program.Units {
		if !f.blocks.lifted(&block, n.Program, unit, block.message) {
			some = append(some, blockUnit(unit, n.Command.Limit.Action))
		}
	}
	if len(some) < len(program.Units) {
		req.Commands = some
	}
	return nil
}

// planBlocksAgain keeps, of blocks that the daemon may have had already, only what it lacks.
func (f *feeder) planBlocksAgain(ctx context.Context, number uint64, m *wire.Message, req *control.Relay) (err error) {
	req.Commands, err = f.lacking(number, m)
	if err != nil || len(req.Commands) == 0 {
		return err
	}
	// An operator here may have lifted them since.
	req.After, err = f.awaitOwnChanges(ctx)
	if err == nil {
		req.Commands, err = f.lacking(number, m)
	}
	return err
}

// lacking returns the commands for those of m's blocks that are neither in force nor known to be lifted.
func (f *feeder) lacking(number uint64, m *wire.Message) (commands []rule.Command, err error) {
	for i := range m.Changes {
		n := &m.Changes[i]
		would, err := f.preview(rule.Command{Op: rule.OpKill, Target: n.Command.Target, Limit: n.Command.Limit})
		if err != nil {
			return nil, err
		}
		if n.Command.Op == rule.OpKill {
			for _, hold := range would.Holds { // a unit that is shut already may still lack the kill's hold
				would.Units = append(would.Units, hold.Unit)
			}
		}
		units := f.unlifted(number, m, n, would.Units)
		if len(units) > 0 && len(units) == len(would.Units) {
			commands = append(commands, n.Command)
			continue
		}
		for _, unit := range units {
			commands = append(commands, blockUnit(unit, n.Command.Limit.Action))
		}
	}
	return commands, nil
}

// unlifted returns those of the units for which no enable has lifted block n of m.
func (f *feeder) unlifted(number uint64, m *wire.Message, n *wire.Change, units []string) []string {
	block := blockOf(number, m.Pair, false, n)
	return slices.DeleteFunc(slices.Clone(units), func(unit string) bool { return f.blocks.lifted(&block, n.Program, unit, number) })
}

func blockUnit(unit string, action rule.Action) rule.Command {
	return rule.Command{Op: rule.OpImpose, Target: unit, Count: rule.Manual, Limit: rule.Limit{Action: action}}
}

// shadowOf returns a test of whether c is a trigger that would block nothing on a unit's market.
func shadowOf(settings func() rule.Settings) func(c *rule.Command, unit string) bool {
	return func(c *rule.Command, unit string) bool {
		if c.Op == rule.OpKill || c.Count == rule.Manual {
			return false
		}
		s, market := settings(), rule.ISE // where an unlisted unit is
		if i := slices.IndexFunc(s.Units, func(u rule.UnitRow) bool { return rule.SameName(u.Unit, unit) }); i >= 0 {
			market = s.Units[i].Market
		}
		return s.Policy.Shadow[market%rule.NumMarkets]
	}
}

// preview asks what a command would do. If the rule refuses it, the hosts' tables differ, and it would do nothing.
func (f *feeder) preview(c rule.Command) (rule.Outcome, error) {
	would, refusal, err := f.ask(c)
	if refusal != "" {
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("another host's command for %s does not fit the tables here: %s", c.Target, refusal))
	}
	return would, err
}

// ask returns what a command would do, or why the rule refuses it.
func (f *feeder) ask(c rule.Command) (would rule.Outcome, refusal string, err error) {
	resp, err := f.call(control.Request{Op: control.Preview, Command: c})
	if refused, ok := errors.AsType[*control.RefusedError](err); ok {
		if _, err := f.checkDaemon(); err != nil {
			return would, "", err // it was a daemon that is stopping
		}
		return would, refused.Error(), nil
	} else if err != nil {
		return would, "", err
	}
	return resp.Outcome, "", nil
}

// awaitOwnChanges returns when the block log has all of this host's own blocks and enables, up to the record that it returns.
func (f *feeder) awaitOwnChanges(ctx context.Context) (synced uint64, err error) {
	synced, err = f.sync()
	if err != nil {
		return 0, err
	}
	for start := time.Now(); f.election.term.Load() != 0 && f.records.Load() < synced; {
		if !pause(ctx, time.Millisecond) || time.Since(start) > grace {
			return 0, errors.New("it must wait until this host's own triggers are published")
		}
	}
	return synced, f.blocks.read(ctx, f.relay)
}
