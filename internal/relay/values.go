package relay

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// A fill's value needs a message that the first release cannot read. So values are published only once
// some program has a limit on notional, or has one planned, for which every host must be upgraded anyway.
// Until the first such limit reaches a host, its fills add to the others' trades and not to their notional,
// and its standby's journal has no values.

// hasNotional reports whether that is so now.
func (p *publisher) hasNotional() bool {
	for _, program := range p.view.Status().Programs { // the settings lack the temporary limits
		if slices.ContainsFunc(program.Counts, func(c status.Count) bool { return c.Count == rule.Notional }) {
			return true
		}
	}
	return slices.ContainsFunc(p.view.Settings().Limits, isNotional)
}

// bringsNotional reports whether a record makes it so.
func (p *publisher) bringsNotional(r *record.Record) bool {
	if r.Kind != record.KindCommand {
		return false
	} else if r.Command.Op != rule.OpSettings {
		return r.Command.Count == rule.Notional
	}
	s, err := p.state.Settings(r.Settings)
	if err != nil {
		return p.hasNotional()
	}
	return slices.ContainsFunc(s.Limits, isNotional)
}

func isNotional(row rule.LimitRow) bool { return row.Count == rule.Notional }
