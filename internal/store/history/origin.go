package history

import (
	"fmt"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/settings"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/trail"
	"github.com/mwrp/mwrp/internal/store/upload"
)

// This file finds the change that gave a trigger its limit.

// An Origin says where a limit came from. If it is empty, no change is on record, and the limit is the exchange's default.
type Origin struct {
	// LimitSet is the set-limit that gave the limit, or the planned limit as it took effect. It is nil for one from the settings.
	LimitSet *record.Record `json:"limit_set,omitempty"`
	// LimitPlanned goes with a planned limit: the plan-limit or the settings command that planned it, if the log has that.
	LimitPlanned *record.Record `json:"limit_planned,omitempty"`
	// LimitUploaded is the settings command that gave the limit. One that only passed it on gets no credit.
	LimitUploaded *record.Record `json:"limit_uploaded,omitempty"`
	// LimitResumed is when the limit came into force at the end of a temporary one, if it did.
	LimitResumed time.Time `json:"limit_resumed,omitzero"`
	// LimitUnknown says why the records cannot tell.
	LimitUnknown string `json:"limit_unknown,omitempty"`
}

// LimitOrigin says where the limit of a count's trigger came from.
func (o *Origin) LimitOrigin() string {
	if o.LimitResumed.IsZero() {
		return o.source()
	}
	return o.source() + "; in force since a temporary limit ended at " + cli.Time(o.LimitResumed)
}

func (o *Origin) source() string {
	set, planned, uploaded := o.LimitSet, o.LimitPlanned, o.LimitUploaded
	switch {
	case o.LimitUnknown != "":
		return "of unknown origin: " + o.LimitUnknown
	case uploaded != nil && uploaded.By != nil:
		return "uploaded at " + cli.Time(uploaded.Time) + " " + DescribeActor(uploaded.By)
	case set == nil:
		return "from the exchange's settings"
	case set.Kind != record.KindPlanned:
		return "set at " + cli.Time(set.Time) + part(" ", DescribeActor(set.By))
	}
	text := "in force from " + timeIn(set, set.Command.From) + ", as planned"
	if planned == nil {
		return text + " by a command that the records no longer show"
	} else if planned.Command.Op == rule.OpSettings {
		text += " in the exchange's settings"
	}
	return text + " at " + cli.Time(planned.Time) + part(" ", DescribeActor(planned.By))
}

// An originSearch goes back from a trigger, through the changes to its count.
//
// A set-limit or a plan ends any temporary limit, and an upload changes only the permanent limit beneath it. So a
// temporary limit can be in force only if it is the newest change other than an upload. Otherwise the limit is from
// the newest permanent change. The first release did not record the end of a temporary limit, so its time decides too.
type originSearch struct {
	trigger *record.Record
	trail   *trail.Trail
	// permanent is the origin of the permanent limit, once that is known.
	permanent *Origin
	// pastTemporary says that no temporary limit further back can have been in force.
	pastTemporary bool
	ended         time.Time // when the last one ended
	temporary     *record.Record
}

// meet takes the next older change, and reports whether the search is over.
func (s *originSearch) meet(r *record.Record) (done bool) {
	switch c := r.Command; {
	case index.IsUpload(r):
		if s.permanent == nil {
			s.permanent = s.uploaded(r)
		}
	case r.Kind != record.KindReverted && c.Until == 0:
		s.pastTemporary = true
		if s.permanent == nil {
			s.permanent = s.credit(c.Limit, Origin{LimitSet: r})
		}
	case s.pastTemporary:
	case r.Kind == record.KindReverted:
		s.pastTemporary, s.ended = true, r.Time
	case c.Until <= s.trigger.Time.UnixNano():
		s.pastTemporary, s.ended = true, time.Unix(0, c.Until).In(r.Time.Location())
	case c.Limit == s.trigger.Trigger.Limit:
		s.temporary = r
		return true
	default: // its program was dissolved, and another has the name
		s.pastTemporary = true
	}
	return s.pastTemporary && s.permanent != nil
}

// credit returns o if its limit is the trigger's. It is not if a default has come back, or the log has lost the change.
func (s *originSearch) credit(limit rule.Limit, o Origin) *Origin {
	if limit != s.trigger.Trigger.Limit {
		return &Origin{}
	}
	return &o
}

// uploaded returns the origin that an upload gives the permanent limit, or nil if it left that alone.
func (s *originSearch) uploaded(r *record.Record) *Origin {
	e, v := s.trail.Entry(r), s.trigger.Trigger
	if e == nil {
		return nil
	} else if e.Unknown != "" {
		return &Origin{LimitUnknown: fmt.Sprintf("the settings of record %d may have changed it, but %s", r.Seq, e.Unknown)}
	}
	i := slices.IndexFunc(e.Changes, func(c upload.Change) bool { return c.Kind == settings.Limit && c.Count == v.Count.String() })
	if i < 0 {
		return nil
	}
	return s.credit(e.Changes[i].Limit, Origin{LimitUploaded: r})
}

// originOf returns the origin of a trigger's limit. t is the trail of its program.
func originOf(dir store.Dir, log *index.Log, t *trail.Trail, trigger *record.Record) (o Origin, err error) {
	s := &originSearch{trigger: trigger, trail: t}
	q := index.Query{Before: trigger.Seq, LimitOf: &index.Counted{Program: trigger.Trigger.Program, Count: trigger.Trigger.Count.String()}}
	if _, err := log.Newest(q, s.meet); err != nil || s.temporary != nil {
		return Origin{LimitSet: s.temporary}, err
	}
	if s.permanent != nil {
		o = *s.permanent
	}
	if o.LimitUploaded == nil || o.LimitUploaded.Time.Before(s.ended) {
		o.LimitResumed = s.ended
	}
	if o.LimitSet != nil && o.LimitSet.Kind == record.KindPlanned {
		o.LimitPlanned, err = planOf(dir, log, o.LimitSet)
	}
	return o, err
}

// planOf returns the command that planned a limit which has taken effect, or nil. Settings
// pass on the plans that are waiting, so it goes back for as long as they have this one.
func planOf(dir store.Dir, log *index.Log, effect *record.Record) (found *record.Record, err error) {
	plan := effect.Command
	is := func(row rule.LimitRow) bool {
		// Two counts are one if Mercury has one name for them, and the plan bears that.
		return row.From == plan.From && row.Limit == plan.Limit && rule.SameName(row.Target, plan.Target) &&
			(row.Count == plan.Count || row.Count.NameOn(rule.Mercury) == plan.Count)
	}
	q := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindCommand}}, Before: effect.Seq, NoRoutine: true}
	_, err = log.Newest(q, func(r *record.Record) (done bool) {
		c := r.Command
		row := rule.LimitRow{Target: c.Target, Count: c.Count, Limit: c.Limit, From: c.From}
		switch c.Op {
		case rule.OpPlanLimit:
			done = is(row)
			if done {
				found = r
			}
		case rule.OpWithdraw:
			done = r.Outcome != nil && slices.ContainsFunc(r.Outcome.Withdrawn, is)
		case rule.OpSettings:
			settings, lost := dir.Settings(r.Settings)
			done = lost != nil || !slices.ContainsFunc(settings.Limits, is)
			if !done {
				found = r
			}
		}
		return done
	})
	return found, err
}
