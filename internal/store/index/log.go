// Package index looks records up in the audit log, and goes on past whatever the log has lost.
package index

import (
	"cmp"
	"errors"
	"os"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A Log is an audit log that is open for look-ups, by one goroutine.
type Log struct {
	// Had is a record that the log is known to have reached. If it ends before that, the rest is a hole.
	Had uint64

	file *os.File
	last uint64                // the last record, once a scan has reached it
	met  map[uint64]audit.Hole // the records that look-ups could not read
	work Work
}

// Work is what a Log's look-ups have cost so far.
type Work struct {
	Lines   int // of the log, read
	Decoded int // of those
	Pages   int // of the index
}

type visitor = func(*record.Record) error

// Open opens the log at a path, with the index in dir.
func Open(path, dir string) (*Log, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return &Log{file: file, met: map[uint64]audit.Hole{}}, nil
}

// Close closes the files.
func (l *Log) Close() { l.file.Close() }

// Work returns the cost of the look-ups so far.
func (l *Log) Work() Work { return l.work }

// Each calls fn for the records that q picks, oldest first. Among them it calls hole for
// each hole from q.From on, whatever else q says: nobody knows what a lost record held.
func (l *Log) Each(q Query, fn func(*record.Record) error, hole func(audit.Hole) error) error {
	return l.scan(audit.Place{}, q, fn, hole)
}

// Back calls fn for the records that q picks, newest first. Ask Holes afterwards what it could not see.
func (l *Log) Back(q Query, fn func(*record.Record) error) error {
	return l.scanBack(audit.Place{}, q, fn)
}

// Count returns the number of records of these kinds, from the one numbered from, that name a target.
func (l *Log) Count(kinds []record.Kind, target string, from uint64) (n int, err error) {
	q := Query{Filter: audit.Filter{Kinds: kinds, Target: target}, From: from}
	err = l.scan(audit.Place{}, q, func(*record.Record) error { n++; return nil }, ignore)
	return n, err
}

var errFound = errors.New("found")

// Newest returns the last record that q picks and that ok, unless it is nil, agrees to. It returns nil if there is none.
func (l *Log) Newest(q Query, ok func(*record.Record) bool) (found *record.Record, err error) {
	err = l.Back(q, func(r *record.Record) error {
		if ok != nil && !ok(r) {
			return nil
		}
		found = r
		return errFound
	})
	if found != nil {
		return found, nil
	}
	return nil, err
}

// Holes returns the log's holes in order, with any record that a look-up has found
// damaged, and the number of its last record.
func (l *Log) Holes() (holes []audit.Hole, last uint64, err error) {
	add := func(h audit.Hole) error { holes = append(holes, h); return nil }
	none := func(*audit.Line) bool { return false }
	if err := l.walk(audit.NewWalker(l.file, audit.Place{}), &Query{}, none, nil, add); err != nil {
		return nil, 0, err
	}
	for seq, h := range l.met {
		if !slices.ContainsFunc(holes, func(known audit.Hole) bool { return known.From <= seq && seq <= known.To }) {
			holes = append(holes, h)
		}
	}
	slices.SortStableFunc(holes, func(a, b audit.Hole) int { return cmp.Compare(a.From, b.From) })
	return holes, l.last, nil
}

// unreadable remembers a record that a look-up could not read, and returns its hole.
func (l *Log) unreadable(seq uint64, t time.Time) audit.Hole {
	l.met[seq] = audit.Unreadable(seq, t)
	return l.met[seq]
}
