// Package trail picks the records that are about a unit, a program or a member, and is the one
// place that says what a member may see of a record. The console, mwrpctl and the webhooks all ask it.
//
// A record does not name everyone whom it concerns: an upload names nobody, and a group's trigger only the
// unit that crossed. So a trail works out what each upload changed, and who was in which group at the time.
package trail

import (
	"cmp"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/store/upload"
)

// An Entry is a record in a trail.
type Entry struct {
	*record.Record
	// Changes are what an upload changed for those whom the trail is about.
	Changes []upload.Change `json:"changes,omitempty"`
	// Unknown says why that cannot be worked out. Such an upload is in every trail.
	Unknown string `json:"changes_unknown,omitempty"`
	// Holds tells a viewer that a kill placed a hold on a unit of its own, or did nothing but that to its group. No trigger says so.
	Holds bool `json:"-"`
}

// A Query says what a trail has. Each field that is set must match.
type Query struct {
	// The filter's Target and Member also match what happens to the whole of a group that they are in.
	audit.Filter
	Program string
	// Viewer is the member who is looking. With none, records are given whole.
	Viewer string
	// From, Before and NoRoutine are as in an index.Query.
	From, Before uint64
	NoRoutine    bool
	// Compare asks for the changes of uploads in a trail that is about everyone. That reads all their settings.
	Compare bool
}

// A Reader opens the trails of one state directory, and remembers what its uploads changed. Goroutines may share it.
type Reader struct {
	dir     store.Dir
	uploads *upload.Reader
}

// NewReader returns a reader of a state directory.
func NewReader(dir store.Dir) *Reader { return &Reader{dir, upload.NewReader(dir)} }

// Dir returns the state directory.
func (r *Reader) Dir() store.Dir { return r.dir }

// Uploads returns the reader of uploads that the trails share.
func (r *Reader) Uploads() *upload.Reader { return r.uploads }

// A Trail is a query that is ready to judge the records of one log, in any order. It is for one goroutine.
type Trail struct {
	q                      Query
	uploads                *upload.Reader
	target, member, viewer *subject // nil where the query has no such name
}

// Open returns a trail, for the records that the log has now.
func (r *Reader) Open(log *index.Log, q Query) (*Trail, error) {
	t := &Trail{
		q: q, uploads: r.uploads,
		target: r.newSubject(q.Target, (*upload.Roster).Unit), member: r.newSubject(q.Member, (*upload.Roster).Firm), viewer: r.newSubject(q.Viewer, (*upload.Roster).Firm),
	}
	for _, s := range t.subjects() {
		err := log.Each(index.Query{Uploads: true, Moved: s.name}, func(rec *record.Record) error {
			s.note(rec)
			return nil
		}, func(audit.Hole) error { return nil }) // whoever reads the trail is told of those
		if err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *Trail) subjects() []*subject {
	return slices.DeleteFunc([]*subject{t.target, t.member, t.viewer}, func(s *subject) bool { return s == nil })
}

func (t *Trail) aboutEveryone() bool {
	return t.q.Program == "" && t.target == nil && t.member == nil && t.viewer == nil
}

// Candidates returns a query that picks every record of the trail, and few others.
func (t *Trail) Candidates() index.Query {
	q := index.Query{Filter: t.q.Filter, From: t.q.From, Before: t.q.Before, NoRoutine: t.q.NoRoutine || t.viewer != nil}
	q.Target, q.Member = "", ""
	switch firm := cmp.Or(t.member, t.viewer); {
	case t.q.Program != "":
		q.Topics = []index.Topic{{Program: t.q.Program}}
	case t.target != nil:
		q.Topics = append(t.target.groups(), index.Topic{Target: t.target.name})
	case firm != nil:
		q.Topics = append(firm.groups(), index.Topic{Member: firm.name})
	}
	return q
}

// Each calls fn for the entries, oldest first, and hole for the holes among them.
func (t *Trail) Each(log *index.Log, fn func(*Entry) error, hole func(audit.Hole) error) error {
	return log.Each(t.Candidates(), t.pass(fn), func(h audit.Hole) error { return hole(t.Hole(h)) })
}

func (t *Trail) pass(fn func(*Entry) error) func(*record.Record) error {
	return func(rec *record.Record) error {
		if e := t.Entry(rec); e != nil {
			return fn(e)
		}
		return nil
	}
}

// Entry returns a record as the trail has it, or nil if it is no part of it. It does not look at the query's numbers, kinds or times.
func (t *Trail) Entry(rec *record.Record) *Entry {
	switch {
	case index.IsUpload(rec) && (t.q.Compare || !t.aboutEveryone()):
		return t.uploadEntry(rec)
	case t.aboutEveryone():
		return &Entry{Record: rec}
	case !t.isAbout(rec):
		return nil
	case t.viewer != nil:
		return t.viewer.entry(rec)
	}
	return &Entry{Record: rec}
}

func (t *Trail) isAbout(rec *record.Record) bool {
	if rec.Kind == record.KindRejections && !slices.Contains(t.q.Kinds, rec.Kind) {
		return false // they come every few seconds, and would bury the rest
	}
	targets, members := audit.Names(rec)
	return (t.q.Program == "" || rule.SameName(audit.Program(rec), t.q.Program)) && t.target.isIn(rec, targets) && t.member.isIn(rec, members)
}

func (t *Trail) uploadEntry(rec *record.Record) *Entry {
	e := &Entry{Record: rec}
	changes, err := t.uploads.Changes(rec)
	firm := cmp.Or(t.viewer, t.member)
	for _, c := range changes {
		if c.Unchanged && (firm == nil || !c.Brings(firm.name)) || t.viewer != nil && !t.viewer.hasPartIn(c) {
			continue
		}
		if slices.ContainsFunc(c.After, t.isAboutUnit) || slices.ContainsFunc(c.Before, t.isAboutUnit) {
			e.Changes = append(e.Changes, c)
		}
	}
	if err == nil {
		e.Changes, err = t.uploads.MarkWaiting(rec, e.Changes)
	}
	if err != nil {
		e.Unknown = err.Error()
	}
	if t.viewer != nil {
		e = t.viewer.uploadEntry(e)
	}
	if len(e.Changes) == 0 && e.Unknown == "" && !t.aboutEveryone() {
		return nil
	}
	return e
}

func (t *Trail) isAboutUnit(u rule.UnitRow) bool {
	return (t.q.Program == "" || rule.SameName(upload.ProgramOf(u), t.q.Program)) &&
		(t.target == nil || t.target.is(u.Unit) || t.target.is(u.Group)) &&
		(t.member == nil || t.member.is(u.Member) || t.member.is(u.Owner))
}
