package upload

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/index"
)

// InPeriod reports whether a count, now, may hold an event from then. None reaches back past midnight in now's zone.
func InPeriod(then, now time.Time, period rule.Period) bool {
	today := then.In(now.Location()).Format(time.DateOnly) >= now.Format(time.DateOnly)
	return today && (period == rule.Day || now.Sub(then) <= period.Duration())
}

// Handover returns when a program, which is a member's alone at the record numbered seq, last stopped counting
// for other firms. Counts stay with a program's name, so they may still hold those firms' events. It returns
// the zero time if that never happened, or happened before the rule's clock had started.
func (r *Reader) Handover(program, member string, seq uint64) (since time.Time, err error) {
	log, err := r.records.OpenLog()
	if err != nil {
		return since, err
	}
	defer log.Close()
	return r.handover(log, program, member, seq)
}

// Handovers returns the Handover of each of a member's present programs that has had one, by folded name.
// It returns none if the member's units have not changed on the day of now.
func (r *Reader) Handovers(member string, now time.Time) (map[string]time.Time, error) {
	log, err := r.records.OpenLog()
	if err != nil {
		return nil, err
	}
	defer log.Close()
	last, err := log.Newest(index.Query{Uploads: true, Moved: member}, nil)
	if last == nil || !InPeriod(last.Time, now, rule.Day) {
		return nil, err
	}
	r.handing.Lock()
	defer r.handing.Unlock()
	return r.handovers.get(handoverKey{keyOfUpload(last), rule.Fold(member)}, func() (map[string]time.Time, int, error) {
		roster, err := r.Roster(last)
		if err != nil {
			return nil, 0, err
		}
		found := map[string]time.Time{}
		for _, u := range roster.Firm(member) {
			if program := rule.Fold(ProgramOf(*u)); u.Owner == "" && u == roster.programs[program][0] {
				at, err := r.handover(log, program, member, last.Seq)
				if err != nil {
					return nil, 0, err
				} else if !at.IsZero() {
					found[program] = at
				}
			}
		}
		return found, len(found), nil
	})
}

type handoverKey struct {
	upload uploadKey
	member string
}

func (r *Reader) handover(log *index.Log, program, member string, seq uint64) (since time.Time, err error) {
	program, member = rule.Fold(program), rule.Fold(member)
	others := func(u *rule.UnitRow) bool { return u.Owner != "" || u.Member != "" && rule.Fold(u.Member) != member }
	var first *record.Record // the oldest upload so far that may have listed it as the member's
	shared, err := log.Newest(index.Query{Uploads: true, Moved: program, Before: seq + 1}, func(upload *record.Record) bool {
		roster, lost := r.Roster(upload)
		switch {
		case lost != nil: // it may have been anyone's
			first = cmp.Or(first, upload)
			return true
		case slices.ContainsFunc(roster.programs[program], others):
			return true
		case roster.programs[program] != nil:
			first = upload
		}
		return false
	})
	if shared == nil || first == nil || timeOf(first) == 0 {
		return since, err
	}
	return first.Time, nil
}
