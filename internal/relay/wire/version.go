package wire

import (
	"bytes"
	"encoding/json"
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file says which messages need version 2. All others are written as version 1, so that
// hosts of the first release go on beside later ones until something new is used.

// Version is the latest version of the format.
const Version = 2

func (m *Message) version() uint32 {
	if slices.ContainsFunc(m.Changes, isNew) || slices.ContainsFunc(m.Events, func(e rule.Event) bool { return e.Value != 0 }) {
		return 2
	}
	return 1
}

// isNew reports whether the first release would misread or skip a change.
func isNew(n Change) bool {
	switch c := &n.Command; c.Op {
	case rule.OpPlanLimit, rule.OpWithdraw:
		return true
	case rule.OpSettings:
		s, err := UnpackSettings(n.Settings)
		return err == nil && hasNew(s) // any release skips what is damaged
	default:
		return len(n.Waiting) > 0 || len(n.Kept) > 0 || isNewLimit(c.Count, c.Limit) || c.Op == rule.OpSetLimit && c.Limit == rule.Limit{}
	}
}

func hasNew(s *rule.Settings) bool {
	p := &s.Policy
	return AddedPolicy(p) != "" || hasFraction(p.MinPeriod) || hasFraction(p.MaxPeriod) ||
		slices.ContainsFunc(p.Defaults[:], func(l rule.Limit) bool { return hasFraction(l.Period) }) ||
		slices.ContainsFunc(s.Limits, func(row rule.LimitRow) bool { return row.From != 0 || isNewLimit(row.Count, row.Limit) })
}

func isNewLimit(c rule.Count, l rule.Limit) bool { return c > rule.Manual || hasFraction(l.Period) }

func hasFraction(p rule.Period) bool { return p%rule.Second != 0 }

// AddedPolicy spells the keys of a policy that the first release lacks. It is empty if none is set.
func AddedPolicy(p *rule.Policy) string {
	// It takes away the old keys, and does not list the new, so that no later key can be forgotten.
	added := *p
	added.TimeZone, added.CountOrdersFrom, added.Defaults = "", 0, [len(p.Defaults)]rule.Limit{}
	added.MinPeriod, added.MaxPeriod, added.Shadow, added.Strict = 0, 0, [rule.NumMarkets]bool{}, false
	text, _ := json.Marshal(added) // plain values
	if none, _ := json.Marshal(rule.Policy{}); bytes.Equal(text, none) {
		return ""
	}
	return string(text)
}
