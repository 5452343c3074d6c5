// Package index looks records up in the audit log, and goes on past whatever the log has lost.
//
// The index is a chain of runs, each a file for one stretch of the log. It holds nothing that the log and the settings
// which that names do not, and is believed only as far as it is found to describe the log that is open. The rest of
// the log is scanned. So an index that is missing, behind, damaged or another log's costs only time.
package index

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A Log is an audit log that is open for look-ups, by one goroutine.
type Log struct {
	// Had is a record that the log is known to have reached. If it ends before that, the rest is a hole.
	Had uint64

	file      *os.File
	runs      chain
	last      uint64                 // the last record, once a scan has reached it
	holes     map[holeKey]audit.Hole // those that are known so far
	linesRead int
}

type holeKey struct{ from, to uint64 }

type visitor = func(*record.Record) error

// Open opens the log at a path, with the index in dir.
func Open(path, dir string) (*Log, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	l := &Log{file: file, runs: openChain(dir, file, nil), holes: map[holeKey]audit.Hole{}}
	for _, r := range l.runs {
		for _, h := range r.holes() {
			l.remember(h)
		}
	}
	return l, nil
}

// Close closes the files.
func (l *Log) Close() {
	l.runs.close()
	l.file.Close()
}

func (l *Log) remember(h audit.Hole) { l.holes[holeKey{h.From, h.To}] = h }

// Each calls fn for the records that q picks, oldest first. Among them it calls hole once for
// each hole from q.From on, whatever else q says: nobody knows what a lost record held.
func (l *Log) Each(q Query, fn func(*record.Record) error, hole func(audit.Hole) error) error {
	told := map[holeKey]bool{}
	tell := func(h audit.Hole) error {
		key := holeKey{h.From, h.To}
		if told[key] || !h.Reaches(q.From) || h.From >= q.end() {
			return nil
		}
		told[key] = true
		return hole(h)
	}
	var waiting []audit.Hole
	tellUpTo := func(seq uint64) (err error) {
		for ; err == nil && len(waiting) > 0 && waiting[0].From <= seq; waiting = waiting[1:] {
			err = tell(waiting[0])
		}
		return err
	}
	visit := func(r *record.Record) error {
		if err := tellUpTo(r.Seq); err != nil {
			return err
		}
		return fn(r)
	}
	for _, r := range l.runs {
		waiting = r.holes()
		if err := l.search(r, q, false, visit, tell); err != nil {
			return err
		}
		if err := tellUpTo(r.To.Seq); err != nil {
			return err
		}
	}
	return l.scan(l.runs.end(), q, fn, tell)
}

// Back calls fn for the records that q picks, newest first. Ask Holes afterwards what it could not see.
func (l *Log) Back(q Query, fn func(*record.Record) error) error {
	err := l.scanBack(l.runs.end(), q, fn)
	for i := len(l.runs) - 1; i >= 0 && err == nil; i-- {
		err = l.search(l.runs[i], q, true, fn, ignore)
	}
	return err
}

// Count returns the number of records of these kinds, from the one numbered from, that name a target.
func (l *Log) Count(kinds []record.Kind, target string, from uint64) (n int, err error) {
	q := Query{Filter: audit.Filter{Kinds: kinds, Target: target}, From: from}
	one := func(*record.Record) error { n++; return nil }
	for _, r := range l.runs {
		rows, err := r.count(q)
		n += int(rows)
		if errors.Is(err, errUnusable) {
			part, _ := r.within(q)
			err = l.scan(r.From, part, one, ignore)
		}
		if err != nil {
			return 0, err
		}
	}
	err = l.scan(l.runs.end(), q, one, ignore)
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

// Holes returns the log's holes in order, and the number of its last record. Of a line that was
// damaged after it was indexed, it knows only if a look-up has tried to read it.
func (l *Log) Holes() (holes []audit.Hole, last uint64, err error) {
	none := func(*audit.Line) bool { return false }
	if err := l.walk(audit.NewWalker(l.file, l.runs.end()), &Query{}, none, nil, ignore); err != nil {
		return nil, 0, err
	}
	return slices.SortedFunc(maps.Values(l.holes), func(a, b audit.Hole) int {
		return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To))
	}), l.last, nil
}
