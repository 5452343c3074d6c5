package trail

import (
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/upload"
)

// A subject is a unit or a firm, and its rows of the units table through the log.
type subject struct {
	name    string // folded
	rowsIn  func(*upload.Roster, string) []*rule.UnitRow
	spans   []span // oldest first
	uploads *upload.Reader
}

// A span lasts from one upload until the next span's.
type span struct {
	from uint64
	time time.Time
	rows []*rule.UnitRow
	// handovers has what upload.Reader.Handover has said of its programs so far.
	handovers map[string]time.Time
}

func (r *Reader) newSubject(name string, rowsIn func(*upload.Roster, string) []*rule.UnitRow) *subject {
	if name == "" {
		return nil
	}
	return &subject{name: rule.Fold(name), rowsIn: rowsIn, uploads: r.uploads}
}

func (s *subject) is(name string) bool { return name != "" && rule.Fold(name) == s.name }

// note takes the rows of the next upload. If they cannot be read the last ones stand, and that upload's entry says so.
func (s *subject) note(rec *record.Record) {
	if len(s.spans) > 0 && rec.Seq <= s.spans[len(s.spans)-1].from {
		return
	}
	rows := s.rowsAt(rec.Seq)
	if roster, err := s.uploads.Roster(rec); err == nil {
		rows = s.rowsIn(roster, s.name)
	}
	s.spans = append(s.spans, span{rec.Seq, rec.Time, rows, map[string]time.Time{}})
}

// rowsAt returns the rows that were in force at a record.
func (s *subject) rowsAt(seq uint64) []*rule.UnitRow { return s.spanAt(seq).rows }

// spanAt returns the span that a record is in, which is zero before the first.
func (s *subject) spanAt(seq uint64) span {
	for _, span := range slices.Backward(s.spans) {
		if span.from <= seq {
			return span
		}
	}
	return span{}
}

// groups returns every group that s has ever been in.
func (s *subject) groups() (topics []index.Topic) {
	seen := map[string]bool{"": true}
	for _, span := range s.spans {
		for _, u := range span.rows {
			if !seen[u.Group] {
				seen[u.Group], topics = true, append(topics, index.Topic{Program: u.Group})
			}
		}
	}
	return topics
}

// isIn reports whether a record that has these names is about s. Every record is about a nil subject.
func (s *subject) isIn(rec *record.Record, names []string) bool {
	return s == nil || slices.ContainsFunc(names, s.is) || s.wasInGroupOf(rec)
}

// wasInGroupOf reports whether a record is about the whole of a group that s was in at the time.
func (s *subject) wasInGroupOf(rec *record.Record) bool {
	group := WholeProgram(rec)
	return group != "" && slices.ContainsFunc(s.rowsAt(rec.Seq), func(u *rule.UnitRow) bool { return rule.SameName(u.Group, group) })
}

// WholeProgram returns a record's program, unless the record is about only one unit of a group.
func WholeProgram(rec *record.Record) string {
	if v := rec.Trigger; v != nil && v.Target == v.Program {
		return v.Program
	} else if out := rec.Outcome; out != nil && out.Target == out.Program {
		return out.Program
	}
	return ""
}
