package index

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file answers from one run. The run only says where to look: every record comes
// from the log, is checked against its hash, and is put to the query itself.

// A search takes so many rows at first, and more each time, for most end at the first record.
const (
	firstRows = 4
	mostRows  = 1024
)

// within returns q for the run's records alone, and whether that leaves any.
func (r *run) within(q Query) (Query, bool) {
	q.From, q.Before = max(q.From, r.From.Seq+1), min(q.end(), r.To.Seq+1)
	return q, q.From < q.Before
}

// search calls fn for the records of a run that q picks. If the run proves damaged, it scans for the rest.
func (l *Log) search(r *run, q Query, backward bool, fn visitor, hole func(audit.Hole) error) error {
	q, more := r.within(q)
	keys, lines := q.keys(r.Classes), audit.NewWalker(l.file, audit.Place{})
	for limit := firstRows; more && len(keys) > 0; limit = min(4*limit, mostRows) {
		var rows []row
		var err error
		rows, keys, err = r.firstRows(keys, &q, backward, limit)
		if err != nil && backward {
			return l.scanBack(r.From, q, fn)
		} else if err != nil {
			return l.scan(r.From, q, fn, hole)
		}
		for _, found := range rows {
			if err := l.visit(lines, found, q, fn, hole); err != nil {
				return err
			}
			if backward {
				q.Before = found.Seq
			} else {
				q.From = found.Seq + 1
			}
		}
		more = q.From < q.Before
	}
	return nil
}

// firstRows returns up to limit rows that may be q's, one for each record, and the keys that may have more.
func (r *run) firstRows(keys []uint64, q *Query, backward bool, limit int) (rows []row, left []uint64, err error) {
	s := search{earliest: math.MinInt64, latest: math.MaxInt64, backward: backward}
	if !q.Since.IsZero() {
		s.earliest = nanoseconds(q.Since)
	}
	if !q.Until.IsZero() {
		s.latest = nanoseconds(q.Until)
	}
	for _, key := range keys {
		had := len(rows)
		s.from, s.before = spot{key, q.From}, spot{key, q.Before}
		rows, err = r.tree.collect(rows, had+limit, r.Root, &s)
		if err != nil {
			return nil, nil, err
		} else if len(rows) > had {
			left = append(left, key)
		}
	}
	slices.SortFunc(rows, func(a, b row) int { return cmp.Compare(a.Seq, b.Seq) })
	rows = slices.CompactFunc(rows, func(a, b row) bool { return a.Seq == b.Seq })
	if backward {
		slices.Reverse(rows)
	}
	if len(rows) < limit { // then no key gave as many as it could
		return rows, nil, nil
	}
	return rows[:limit], left, nil
}

// visit reads a row's record. If its line is no longer there, a scan says what is.
func (l *Log) visit(lines *audit.Walker, found row, q Query, fn visitor, hole func(audit.Hole) error) error {
	line, err := lines.LineAt(found.At, found.Seq)
	if errors.Is(err, audit.ErrDamaged) {
		q.From, q.Before = found.Seq, found.Seq+1
		return l.scan(audit.Place{}, q, fn, hole)
	} else if err != nil {
		return err
	}
	l.linesRead++
	return l.pass(&line, &q, fn, hole)
}

// count returns the number of the run's rows under q's keys.
func (r *run) count(q Query) (n uint64, err error) {
	q, some := r.within(q)
	if !some {
		return 0, nil
	}
	for _, key := range q.keys(r.Classes) {
		first, firstErr := r.tree.rank(spot{key, q.From})
		end, endErr := r.tree.rank(spot{key, q.Before})
		if firstErr != nil || endErr != nil {
			return 0, errUnusable
		}
		n += end - first
	}
	return n, nil
}
