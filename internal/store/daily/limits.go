package daily

import (
	"maps"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/history"
)

// A program is what a walk has seen of one during the day.
type program struct {
	name         string
	counts       map[rule.Count]*Count
	since, until int64
	visible      bool // it exists, and the viewer has a part in it
	shared       bool // its counts may have held another member's events
	ended        bool // it has not existed all along
}

// lookAtLimits notes the limits that programs have at a time. cause is the record that was just played, or nil if only time has passed.
func (w *walk) lookAtLimits(m *rule.Machine, numbers []uint32, t int64, cause *record.Record) {
	found := map[*program]bool{}
	for _, p := range numbers {
		delete(w.temporary, p)
		if info := m.Program(p, t+m.Skew()); len(info.Units) > 0 {
			found[w.lookAtProgram(m, p, &info, t, cause)] = true
		}
	}
	if cause == nil || cause.Command == nil || cause.Command.Op != rule.OpSettings {
		return
	}
	for _, pr := range w.programs {
		if !found[pr] {
			pr.ended, w.regrouped = true, true
			pr.leave(t)
		}
	}
}

func (pr *program) leave(t int64) {
	if pr.visible {
		pr.visible, pr.until = false, t
	}
}

func (w *walk) lookAtProgram(m *rule.Machine, p uint32, info *rule.ProgramInfo, t int64, cause *record.Record) *program {
	pr := w.programs[rule.Fold(info.Name)]
	if pr == nil {
		pr = &program{name: info.Name, counts: map[rule.Count]*Count{}}
		w.programs[rule.Fold(info.Name)] = pr
	}
	if !w.lookAtMembers(m, info, pr) {
		pr.leave(t)
		return pr
	}
	fresh := len(pr.counts) == 0
	if fresh && t > w.start {
		pr.since = t
	}
	pr.visible, pr.until = true, 0
	limits := w.limitsOf(p, info)
	for count, l := range limits {
		if pr.counts[count] == nil {
			pr.counts[count] = &Count{Program: pr.name, Count: count}
		}
		if fresh {
			pr.counts[count].First, pr.counts[count].Last = l, l
		}
	}
	for _, count := range slices.Sorted(maps.Keys(pr.counts)) {
		c, now := pr.counts[count], limits[count]
		if !sameLimit(c.Last, now) {
			c.changed = true
			w.addChange(Change{Time: w.time(t), Program: pr.name, Count: count, Was: c.Last, Now: now}, cause)
		}
		c.Last = now
	}
	return pr
}

// lookAtMembers reports whether the viewer has a part in a program.
func (w *walk) lookAtMembers(m *rule.Machine, info *rule.ProgramInfo, pr *program) (visible bool) {
	if info.Owner != "" {
		w.firms[rule.Fold(info.Owner)] = info.Owner
		visible, pr.shared = w.sees(info.Owner), w.Member != ""
		w.ownsGroup = w.ownsGroup || visible
	}
	for _, i := range info.Units {
		member := m.Unit(i).Member
		if member != "" {
			w.firms[rule.Fold(member)] = member
		}
		visible, pr.shared = visible || w.sees(member), pr.shared || !w.sees(member)
	}
	return visible
}

// limitsOf returns the limits of program p, and notes when the first that is temporary ends.
func (w *walk) limitsOf(p uint32, info *rule.ProgramInfo) map[rule.Count]*Limit {
	limits := map[rule.Count]*Limit{}
	for _, c := range slices.Concat(info.Counts, info.Caps) {
		limits[c.Count] = &Limit{Limit: c.Limit, Default: c.Until == 0 && c.Source == rule.FromDefault, Until: w.time(c.Until)}
		if first, has := w.temporary[p]; c.Until != 0 && (!has || c.Until < first) {
			w.temporary[p] = c.Until
		}
	}
	return limits
}

func sameLimit(a, b *Limit) bool {
	return a == b || a != nil && b != nil && a.Limit == b.Limit && a.Until.Equal(b.Until)
}

func (w *walk) addChange(c Change, r *record.Record) {
	switch {
	case r == nil:
		c.Cause = causeEnded
	case r.Kind != record.KindCommand:
		c.Cause = causePlanned // the rule carries out all that are due, whichever record moves its clock
	case r.Command.Op == rule.OpSettings:
		c.Cause = causeUpload
	case r.Outcome == nil || r.Outcome.Program != c.Program || r.Outcome.Count != c.Count.String():
		c.Cause = causePlanned
	case r.Command.Until != 0:
		c.Cause = causeTemporary
	default:
		c.Cause = causeSet
	}
	if w.Member == "" && r != nil && c.Cause != causePlanned {
		c.By = history.DescribeActor(r.By)
	}
	w.Changes = append(w.Changes, c)
}
