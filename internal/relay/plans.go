package relay

import (
	"context"
	"fmt"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/index"
)

// Each host carries out a planned limit by itself, at its time. A command that was given before
// that time may arrive after it, and this file makes the end the same as if it had not been late.

// planLimit leaves out a set-limit, a plan-limit or a withdraw that time has overtaken.
func (f *feeder) planLimit(ctx context.Context, number uint64, m *wire.Message, req *control.Relay) error {
	n := &m.Changes[0]
	c := &n.Command
	if c.Op == rule.OpPlanLimit {
		would, _, err := f.ask(*c)
		if err != nil || would.Planned {
			return err
		}
		if err := f.blocks.read(ctx, f.relay); err != nil || f.blocks.withdraws(n, number) {
			req.Commands = nil
			return err
		}
	}
	inForce, err := f.planInForce(n)
	switch {
	case err != nil || inForce <= c.Time:
	case c.Op == rule.OpWithdraw && (c.From == 0 || c.From == inForce):
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("%s withdrew a planned %s limit of %s that has taken effect here: set the limit again", m.Host, c.Count, c.Target))
	case c.Op != rule.OpWithdraw && inForce > c.From:
		req.Commands = nil // where it was given, that plan has replaced it
	}
	return err
}

// planInForce returns the time of the plan that gave n's count its limit here, or 0 if none did.
func (f *feeder) planInForce(n *wire.Change) (from int64, err error) {
	if _, err := f.sync(); err != nil {
		return 0, err
	}
	log, err := f.state.OpenLog()
	if err != nil {
		return 0, err
	}
	defer log.Close()
	r, err := log.Newest(index.Query{LimitOf: &index.Counted{Program: n.Program, Count: n.Command.Count.String()}}, nil)
	if r == nil {
		return 0, err
	}
	return r.Command.From, nil
}

// withdraws reports whether a later message took back or replaced the plan of a plan-limit, before its time.
func (l *blockLog) withdraws(plan *wire.Change, message uint64) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	a, p := l.programs[rule.Fold(plan.Program)], &plan.Command
	return a != nil && slices.ContainsFunc(a.plans, func(e entry) bool {
		c := &e.command
		return e.message > message && c.Count == p.Count && c.Time < p.From && (c.From == p.From || c.From == 0)
	})
}
