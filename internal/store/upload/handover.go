package upload

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/index"
)

// Handover returns when a program, which is a member's alone at the record numbered seq, last stopped counting
// for other firms. Counts stay with a program's name, so they may still hold those firms' events. It returns
// the zero time if that never happened, or happened before the rule's clock had started.
func (r *Reader) Handover(program, member string, seq uint64) (since time.Time, err error) {
	log, err := r.records.OpenLog()
	if err != nil {
		return since, err
	}
	defer log.Close()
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
