package trail

import (
	"math"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/upload"
)

// This file says what a member may see. That is what happened to its own units, and to the whole of a
// group that it was in or owned at the time. Of a clearing firm's group it sees no count, because its own
// flow taken from the sum would be the others'. The same goes for a count that it has just taken over.
// It sees no operator, and no reason, which may name anyone.
//
// Only what is known to be harmless is copied, so a field that is added to a record later stays hidden.

// entry returns what the member s may see of a record other than an upload, or nil.
func (s *subject) entry(rec *record.Record) *Entry {
	v, out := rec.Trigger, rec.Outcome
	switch rec.Kind {
	case record.KindTrigger, record.KindWarning:
		if s.concerns(rec, v.Owner, v.Member) {
			return s.triggerEntry(rec)
		}
	case record.KindCommand, record.KindPlanned, record.KindReverted:
		if out != nil && s.concerns(rec, out.Owner, out.Members...) {
			return s.commandEntry(rec)
		}
	}
	return nil
}

// concerns is false for a clearing firm if the record is about only one unit of a client.
func (s *subject) concerns(rec *record.Record, owner string, members ...string) bool {
	return slices.ContainsFunc(members, s.is) || owner != "" && WholeProgram(rec) != "" && (s.is(owner) || s.wasInGroupOf(rec))
}

// bare returns the parts that every kind of record has. A member is told who acted only if that was itself.
func (s *subject) bare(rec *record.Record) *Entry {
	seen := &record.Record{Seq: rec.Seq, Time: rec.Time, Kind: rec.Kind}
	if by := rec.By; by != nil && s.is(by.Member) {
		seen.By = &record.Actor{User: record.MemberUser, Member: by.Member, Account: by.Account, Reason: by.Reason}
	}
	return &Entry{Record: seen}
}

func (s *subject) triggerEntry(rec *record.Record) *Entry {
	e, v := s.bare(rec), rec.Trigger
	e.Trigger = &record.Trigger{ID: v.ID, Target: v.Target, Program: v.Program, Owner: v.Owner, Count: v.Count, Limit: v.Limit, Shadow: v.Shadow}
	if s.is(v.Member) {
		e.Trigger.Unit, e.Trigger.Member = v.Unit, v.Member
	}
	if v.Owner == "" && s.is(v.Member) && s.countedAlone(rec, v.Program, v.Period) {
		e.Trigger.Value, e.Trigger.Slack = v.Value, v.Slack
	}
	return e
}

func (s *subject) commandEntry(rec *record.Record) *Entry {
	e, c, out := s.bare(rec), rec.Command, rec.Outcome
	others := func(unit string) bool {
		return out.Owner != "" && !slices.ContainsFunc(s.rowsAt(rec.Seq), func(u *rule.UnitRow) bool { return s.is(u.Member) && rule.SameName(u.Unit, unit) })
	}
	own := func(holds []rule.Hold) []rule.Hold {
		return slices.DeleteFunc(slices.Clone(holds), func(h rule.Hold) bool { return others(h.Unit) })
	}
	e.Command = &rule.Command{Op: c.Op, Target: c.Target, Count: c.Count, Limit: c.Limit, Until: c.Until, From: c.From, KeepCounts: c.KeepCounts, Only: c.Only}
	e.Outcome = &rule.Outcome{
		Target: out.Target, Program: out.Program, Owner: out.Owner, Count: out.Count, Was: out.Was, Planned: out.Planned, Withdrawn: out.Withdrawn, Skipped: out.Skipped,
		Members: slices.DeleteFunc(slices.Clone(out.Members), func(m string) bool { return !s.is(m) }),
		Units:   slices.DeleteFunc(slices.Clone(out.Units), others), Holds: own(out.Holds), Kept: own(out.Kept),
	}
	e.Command.KeepHolds = len(e.Outcome.Kept) > 0 // or it would tell of another member's kill
	if out.Owner == "" {
		e.Outcome.Trigger = out.Trigger
		if len(out.Cleared) > 0 && s.countedAlone(rec, out.Program, rule.Day) { // the record does not give their periods
			e.Outcome.Cleared = out.Cleared
		}
	}
	e.Holds = c.Op == rule.OpKill && (len(e.Outcome.Holds) > 0 || len(out.Holds) > 0 && len(out.Units) == 0)
	return e
}

// countedAlone reports whether a count of one of s's programs, over this period and at this record, is sure to hold only its own events.
func (s *subject) countedAlone(rec *record.Record, program string, period rule.Period) bool {
	// A handover changes the member's rows, so there has been none since its span began.
	span := s.spanAt(rec.Seq)
	if !upload.InPeriod(span.time, rec.Time, period) {
		return true
	}
	handover, known := span.handovers[program]
	if !known {
		var err error
		handover, err = s.uploads.Handover(program, s.name, span.from)
		if err != nil {
			return false
		}
		span.handovers[program] = handover
	}
	return !upload.InPeriod(handover, rec.Time, period)
}

// uploadEntry returns what the member s may see of an upload's entry.
func (s *subject) uploadEntry(whole *Entry) *Entry {
	e := s.bare(whole.Record)
	e.Command = &rule.Command{Op: rule.OpSettings}
	if whole.Unknown != "" { // it may name a path
		e.Unknown = "the exchange's records cannot be read"
	}
	for _, c := range whole.Changes {
		if seen, ok := s.change(c); ok {
			e.Changes = append(e.Changes, seen)
		}
	}
	return e
}

// hasPartIn reports whether s may see anything of c.
func (s *subject) hasPartIn(c upload.Change) bool {
	_, ok := s.change(c)
	return ok
}

// change leaves out the side of c that was another member's, for a unit or a group may change hands.
func (s *subject) change(c upload.Change) (seen upload.Change, ok bool) {
	ours := func(u rule.UnitRow) bool { return s.is(u.Member) || c.Kind != settings.Unit && s.is(u.Owner) }
	was, is := slices.ContainsFunc(c.Before, ours), slices.ContainsFunc(c.After, ours)
	seen = upload.Change{Kind: c.Kind, Name: c.Name, Count: c.Count, Effective: c.Effective}
	if was {
		seen.Was, seen.WasLimit = c.Was, c.WasLimit
	}
	switch {
	case is, was && c.After == nil:
		seen.Now, seen.Limit, seen.Waits, seen.Temporary = c.Now, c.Limit, c.Waits, c.Temporary
	case was && c.Kind == settings.Unit:
		seen.Now = upload.NotListed
	default:
		return upload.Change{}, false
	}
	return seen, true
}

// Inherited is Entry for a trigger that holds one of the viewer's units now. A
// unit that joins a blocked group is blocked by a trigger from before it came.
func (t *Trail) Inherited(rec *record.Record) *Entry {
	if t.viewer == nil {
		return &Entry{Record: rec}
	} else if WholeProgram(rec) == "" && !t.viewer.is(rec.Trigger.Member) {
		return nil
	}
	return t.viewer.triggerEntry(rec)
}

// Hole returns a hole as the viewer may see it. A recorded cause is free text, and the position counts everyone's events.
func (t *Trail) Hole(h audit.Hole) audit.Hole {
	if t.viewer == nil {
		return h
	}
	seen := audit.Hole{From: h.From, To: h.To, Time: h.Time, Cause: "ask the exchange what was lost"}
	if h.Replaced() {
		seen.Cause = h.Cause
	}
	return seen
}

// Listed reports whether the latest units table has the viewer, as a member or as an owner.
func (t *Trail) Listed() bool { return t.viewer == nil || len(t.viewer.rowsAt(math.MaxUint64)) > 0 }
