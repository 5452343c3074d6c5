package relay

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// This file is the feeder's part in triggers and commands.

// applyChanges gives the daemon a message's changes. Only announced blocks come several to a message.
func (f *feeder) applyChanges(ctx context.Context, number uint64, m *wire.Message) (err error) {
	n := &m.Changes[0]
	// Our own setting is given again if another host's, which is earlier in the stream,
	// came after it here. So every host ends with the stream's last.
	if m.ID == f.id && (!isSetting(n.Command.Op) || f.saved.Setting <= m.Seen.Message()) {
		return nil
	}
	req := control.Request{Op: control.ApplyRemote, Relay: &control.Relay{By: n.By}}
	req.Relay.By.Host, req.Relay.By.Message = m.Host, number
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
	case n.Command.Op == rule.OpEnable:
		err = f.planEnable(ctx, number, n, req.Relay)
	case n.Cause != 0:
		err = f.planTrigger(ctx, blockOf(number, m.Pair, false, n), n, req.Relay)
	}
	if err != nil || len(req.Relay.Commands) == 0 {
		return err
	}
	resp, err := f.call(req)
	if err == nil && resp.Outcome.Skipped != "" && !outdated(&n.Command) {
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("%s's %s %s was refused here: %s", m.Host, n.Command.Op, n.Command.Target, resp.Outcome.Skipped))
	}
	return err
}

// outdated reports whether c may be refused just because it is late.
func outdated(c *rule.Command) bool {
	return c.Op == rule.OpResume || c.Until != 0 && c.Until <= time.Now().UnixNano()
}

// planEnable leaves out of an enable the blocks that its host had not seen. Those units are never opened.
func (f *feeder) planEnable(ctx context.Context, number uint64, n *wire.Change, req *control.Relay) error {
	would, err := f.preview(n.Command)
	if err == nil {
		req.After, err = f.awaitOwnChanges(ctx)
	}
	if err != nil {
		return err
	}
	enable := n.Command
	enable.Trigger, enable.KeepCounts = would.Trigger, !n.Cleared // a trigger since the preview sends us round again
	var some []rule.Command
	whole := len(would.Units) > 0
	for _, unit := range would.Units {
		orders := enable.Only != rule.OnlyQuotes && f.blocks.holds(n.Program, unit, false, number) == 0
		quotes := enable.Only != rule.OnlyOrders && f.blocks.holds(n.Program, unit, true, number) == 0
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
			some = append(some, rule.Command{Op: rule.OpImpose, Target: unit, Count: rule.Manual, Limit: rule.Limit{Action: n.Command.Limit.Action}})
		}
	}
	if len(some) < len(program.Units) {
		req.Commands = some
	}
	return nil
}

// preview asks what a command would do. If the rule refuses it, the hosts' tables differ, and it would do nothing.
func (f *feeder) preview(c rule.Command) (rule.Outcome, error) {
	resp, err := f.call(control.Request{Op: control.Preview, Command: c})
	if _, refused := errors.AsType[*control.RefusedError](err); refused {
		if _, err := f.call(control.Request{Op: control.Sync}); err != nil {
			return rule.Outcome{}, err // it was a daemon that is stopping
		}
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("another host's command for %s does not fit the tables here: %v", c.Target, err))
		return rule.Outcome{}, nil
	} else if err != nil {
		return rule.Outcome{}, err
	}
	return resp.Outcome, nil
}

// awaitOwnChanges returns when the block log has all of this host's own blocks and enables, up to the record that it returns.
func (f *feeder) awaitOwnChanges(ctx context.Context) (record uint64, err error) {
	synced, err := f.call(control.Request{Op: control.Sync})
	if err != nil {
		return 0, err
	}
	for start := time.Now(); f.election.term.Load() != 0 && f.records.Load() < synced.Seq; {
		if !pause(ctx, time.Millisecond) || time.Since(start) > grace {
			return 0, errors.New("it must wait until this host's own triggers are published")
		}
	}
	return synced.Seq, f.blocks.read(ctx, f.relay)
}
