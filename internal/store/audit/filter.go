package audit

import (
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Filter picks records. The zero Filter picks all; each field that is set must match.
type Filter struct {
	Kinds []record.Kind
	// Ops limits commands and proposals, and leaves other kinds alone.
	Ops    []rule.Op
	Target string // a unit or a group that the record names
	Member string // a member, or the owner of a group
	// Since is inclusive, and Until is not.
	Since, Until time.Time
}

// pass decodes l, unless its kind rules it out, and gives it to fn if it matches.
func (f *Filter) pass(l *Line, fn func(*record.Record) error, hole func(Hole) error) error {
	if len(f.Kinds) > 0 && !slices.Contains(f.Kinds, l.Kind) {
		return nil
	}
	r, err := l.Record()
	if err != nil {
		return hole(Unreadable(l))
	} else if !f.Match(r) {
		return nil
	}
	return fn(r)
}

// Match reports whether f picks r.
func (f *Filter) Match(r *record.Record) bool {
	switch {
	case len(f.Kinds) > 0 && !slices.Contains(f.Kinds, r.Kind),
		len(f.Ops) > 0 && r.Command != nil && !slices.Contains(f.Ops, r.Command.Op),
		!f.Since.IsZero() && r.Time.Before(f.Since),
		!f.Until.IsZero() && !r.Time.Before(f.Until):
		return false
	}
	targets, members := Names(r)
	return among(f.Target, targets) && among(f.Member, members)
}

// Names returns what a filter's Target and Member are compared with. Some may be empty, or come twice.
func Names(r *record.Record) (targets, members []string) {
	if v := r.Trigger; v != nil {
		targets, members = []string{v.Target, v.Program, v.Unit}, []string{v.Member, v.Owner}
	}
	if r.Command != nil {
		targets = append(targets, r.Command.Target)
	}
	if o := r.Outcome; o != nil {
		targets, members = append(append(targets, o.Program), o.Units...), append(append(members, o.Owner), o.Members...)
	}
	if r.Rejections != nil {
		for _, u := range r.Rejections.Units {
			targets, members = append(targets, u.Unit), append(members, u.Member)
		}
	}
	return targets, members
}

// Program returns the program that a record is about, if there is one.
func Program(r *record.Record) string {
	if r.Trigger != nil {
		return r.Trigger.Program
	} else if r.Outcome != nil {
		return r.Outcome.Program
	}
	return ""
}

func among(name string, names []string) bool {
	name = rule.Fold(name)
	return name == "" || slices.ContainsFunc(names, func(s string) bool { return rule.Fold(s) == name })
}
