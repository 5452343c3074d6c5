package rule_test

import (
	"fmt"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file words what a story's steps answer.

// when returns text if ok, and otherwise nothing.
func when(ok bool, format string, args ...any) string {
	if !ok {
		return ""
	}
	return fmt.Sprintf(format, args...)
}

func (s *story) showRecords(records []rule.Trigger) {
	for _, r := range records {
		target, unit, _, owner := s.TriggerNames(&r)
		notes := when(r.Shadow, " (shadow)") + when(len(owner) > 0, " (owner %s)", owner)
		if r.Count == rule.Manual && r.Unit != 0 {
			target = unit
		}
		switch {
		case r.ID == 0:
			s.say("warning: %s %s %d of %d%s", target, r.Count, r.Value, r.Limit.Limit, notes)
		case r.Count == rule.Manual:
			s.say("trigger %d: %s manual, %s%s", r.ID, target, r.Limit.Action, notes)
		default:
			s.say("trigger %d: %s %s %d > %d, %s%s", r.ID, target, r.Count, r.Value, r.Limit.Limit, r.Limit.Action, notes)
		}
	}
}

func (s *story) showOutcome(op rule.Op, out rule.Outcome, err error) {
	if err != nil {
		s.say("refused: %v", err)
	}
	if op == rule.OpEnable && len(out.Units) > 0 {
		s.say("opened %s%s", strings.Join(out.Units, ", "), when(out.Owner != "", " (owner %s)", out.Owner))
	}
	for _, c := range out.Cleared {
		s.say("cleared %s %d", c.Count, c.Value)
	}
	if out.Skipped != "" {
		s.say("skipped: %s", out.Skipped)
	}
}

func (s *story) showStates() {
	for _, name := range s.words[1:] {
		u, deletes := s.Unit(s.unit(name)), s.UnitState(s.unit(name)).Deletes
		line := fmt.Sprintf("%s %s", u.Name, u.State) + when(u.QuotesRemoved, ", quotes removed") +
			when(u.ShadowState != rule.Open, ", shadow %s", u.ShadowState)
		if u.Cause != nil {
			line += fmt.Sprintf(", by trigger %d at %s", u.Cause.Trigger, s.clock(u.Cause.Time.UnixNano()))
		}
		for kind, what := range []string{rule.DeleteAll: "all", rule.DeleteDay: "day", rule.DeleteQuotes: "quotes"} {
			line += when(deletes[kind] != 0, ", delete %s #%d", what, deletes[kind])
		}
		s.say("%s", line)
	}
}

func (s *story) showCount() {
	p := s.Program(s.Unit(s.unit(s.words[1])).Program, s.now)
	for _, c := range p.Counts {
		if c.Count.String() == s.words[2] {
			s.say("%s %d of %d%s%s%s", p.Name, c.Value, c.Limit.Limit, when(c.Until != 0, " until %s", s.clock(c.Until)),
				when(p.PausedUntil != 0, ", paused until %s", s.clock(p.PausedUntil)),
				when(len(s.words) > 3, ", peak %d", c.Peak)+when(len(s.words) > 3 && c.Peak != 0, " at %s", s.clock(c.PeakAt)))
			return
		}
	}
	s.say("no limit")
}
