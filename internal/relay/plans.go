package relay

import (
	"errors"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// Each host carries out a planned limit by itself, at its time. A command that was given before that time
// may arrive after it. So its message says enough to tell what limit its own host has at any later time.
//
// The hosts' settings can still differ afterwards: a late withdraw brings a default limit back as an operator's, and
// commands that crossed may have been late on only some hosts. That raises relay-settings, and settings apply mends it.

// addPlans completes the change of a set-limit, a plan-limit or a withdraw.
func addPlans(n *wire.Change, out *rule.Outcome) {
	if count, err := rule.ParseCount(out.Count); err == nil {
		n.Command.Count = count // as the market names it
	}
	n.Waiting = out.Waiting
	if n.Command.Op == rule.OpWithdraw {
		n.Withdrawn, n.Permanent = out.Withdrawn, out.Permanent
	}
	if n.Command.Op == rule.OpWithdraw && out.WasUntil != 0 {
		n.Temporary, n.Until = out.Was, out.WasUntil
	}
}

// giveLimit gives the daemon a set-limit, a plan-limit or a withdraw. It reads no clock, since a plan could fall due
// just after. It assumes that the message is in time, and moves on past each time that the daemon says has come.
func (f *feeder) giveLimit(req control.Request, m *wire.Message) error {
	for now := int64(0); ; now = req.Relay.Commands[0].Before {
		req.Relay.Commands = commandsAt(&m.Changes[0], now)
		err := f.give(req, m)
		if refused, ok := errors.AsType[*control.RefusedError](err); !ok || refused.Cause != rule.ErrOvertaken.Error() {
			return err
		}
	}
}

// commandsAt returns the commands that give n's count the limit that n's host has at now, in Unix nanoseconds.
// Each has as its Before the next time at which the answer may be another.
func commandsAt(n *wire.Change, now int64) (commands []rule.Command) {
	c := n.Command
	instead := func(op rule.Op, l rule.Limit, from, until int64) rule.Command {
		return rule.Command{Op: op, Time: c.Time, Target: c.Target, Count: c.Count, Limit: l, From: from, Until: until}
	}
	isDue := func(row rule.LimitRow) bool { return row.From <= now }
	var last rule.LimitRow // the waiting plan that has the last word
	for _, row := range n.Waiting {
		if isDue(row) {
			last = row
		}
	}
	withdraw := c.Op == rule.OpWithdraw
	switch {
	case withdraw && !slices.ContainsFunc(n.Withdrawn, isDue):
		return expiring(n, now, c)
	case !withdraw && last.From <= c.From: // a set-limit's From is 0
		return expiring(n, now, c)
	case last.From != 0:
		commands = append(commands, instead(rule.OpPlanLimit, last.Limit, last.From, 0))
	default:
		commands = append(commands, instead(rule.OpSetLimit, n.Permanent, 0, 0))
		if n.Until > now {
			commands = append(commands, instead(rule.OpSetLimit, n.Temporary, 0, n.Until))
		}
	}
	// The withdraw is last, because it is refused if the plans are gone, and that would end the commands.
	if slices.ContainsFunc(n.Withdrawn, func(row rule.LimitRow) bool { return !isDue(row) }) {
		commands = append(commands, c)
	}
	return expiring(n, now, commands...)
}

// expiring sets each command's Before to the first of n's times that is after now, or to 0 if there is none.
func expiring(n *wire.Change, now int64, commands ...rule.Command) []rule.Command {
	times := []int64{n.Until}
	for _, row := range slices.Concat(n.Waiting, n.Withdrawn) {
		times = append(times, row.From)
	}
	next := int64(0)
	for _, t := range times {
		if t > now && (next == 0 || t < next) {
			next = t
		}
	}
	for i := range commands {
		commands[i].Before = next
	}
	return commands
}
