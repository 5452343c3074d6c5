package rule_test

import (
	"cmp"
	"fmt"
	"math"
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
	if _, asked := s.options["holds"]; asked {
		s.showHold(map[rule.Op]string{rule.OpEnable: "lifted", rule.OpKill: "placed"}[op], out.Holds...)
		s.showHold("kept", out.Kept...)
	}
	for _, c := range out.Cleared {
		s.say("cleared %s %d", c.Count, c.Value)
	}
	for _, row := range out.Withdrawn {
		s.say("withdrawn: %s", s.planned(row))
	}
	if out.Skipped != "" {
		s.say("skipped: %s", out.Skipped)
	}
}

func (s *story) planned(row rule.LimitRow) string {
	return fmt.Sprintf("%s %s %s at %s", row.Target, row.Count, figure(row.Limit), s.clock(row.From))
}

func figure(l rule.Limit) string { return cmp.Or(when(l.Action != 0, "%d", l.Limit), "none") }

func (s *story) showPlans() {
	for _, row := range s.Plans() {
		s.say("%s%s", s.planned(row), when(row.SetAt != 0, " (operator)"))
	}
}

func (s *story) showEffect(kind string) func(rule.Effect) {
	return func(e rule.Effect) {
		name, _ := s.ProgramName(e.Program)
		s.say("%s: %s %s %s to %s at %s, after event %d", kind, name, e.Count, figure(e.Was), figure(e.Limit), s.clock(e.Time), e.Position)
	}
}

func (s *story) showHold(verb string, holds ...rule.Hold) {
	for _, h := range holds {
		s.say("%s %s:%s%s%s at %s", verb, h.Unit, when(h.Action != 0, " %s", h.Action), when(h.Quotes, " quotes"), when(h.Alone, " alone"), s.clock(h.Time.UnixNano()))
	}
}

func (s *story) showHolds() {
	for i := range s.Units() {
		if h := s.Unit(i + 1).Hold; h != nil {
			s.showHold("held", *h)
		}
	}
}

func (s *story) showCaps() {
	caps, until := s.Caps(s.unit(s.words[1]), s.now-s.Skew())
	word := func(most uint64) string { return cmp.Or(when(most != rule.NotStated, "%d", most), "none") }
	s.say("quantity %s, value %s%s", word(caps.Quantity), word(caps.Value), when(until != math.MaxInt64, ", until %s", s.clock(until)))
}

func (s *story) showStates() {
	for _, name := range s.words[1:] {
		u, deletes := s.Unit(s.unit(name)), s.UnitState(s.unit(name)).Deletes
		line := fmt.Sprintf("%s %s", u.Name, u.State) + when(u.QuotesRemoved, ", quotes removed") +
			when(u.Refused, ", refused") + when(u.ShadowState != rule.Open, ", shadow %s", u.ShadowState)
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
