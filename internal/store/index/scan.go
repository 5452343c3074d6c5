package index

import (
	"errors"
	"io"
	"slices"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// This file answers from the log alone, for the part of it that has no index.

// backStep is about how many records a backward scan holds at once.
const backStep = 512

// scan calls fn for the records after the place low that q picks, oldest first.
func (l *Log) scan(low audit.Place, q Query, fn visitor, hole func(audit.Hole) error) error {
	w, err := audit.WalkFrom(l.file, low, q.From)
	if err != nil {
		return err
	}
	return l.walk(w, &q, q.sieve(), fn, hole)
}

func (l *Log) walk(w *audit.Walker, q *Query, wanted func(*audit.Line) bool, fn visitor, hole func(audit.Hole) error) error {
	met := func(h audit.Hole) error { l.remember(h); return hole(h) }
	for w.At.Seq+1 < q.end() {
		line, err := w.Next(met)
		if errors.Is(err, io.EOF) {
			return l.reachEnd(w, met)
		} else if err != nil {
			return err
		}
		l.linesRead++
		if line.Seq >= q.end() || !wanted(&line) {
			continue
		}
		if err := l.pass(&line, q, fn, hole); err != nil {
			return err
		}
	}
	return nil
}

// pass gives a line's record to fn, if q picks it.
func (l *Log) pass(line *audit.Line, q *Query, fn visitor, hole func(audit.Hole) error) error {
	r, err := line.Record()
	if err != nil {
		l.remember(audit.Unreadable(line))
		return hole(audit.Unreadable(line))
	} else if !q.match(r) {
		return nil
	}
	return fn(r)
}

// reachEnd reports the records that the log is known to have had, and ends before.
func (l *Log) reachEnd(w *audit.Walker, hole func(audit.Hole) error) error {
	l.last = w.At.Seq
	if l.last >= l.Had || l.Had < w.From {
		return nil
	}
	return hole(audit.Hole{From: l.last + 1, To: l.Had, Cause: "the log ends too early", Time: w.Time()})
}

// scanBack is scan, newest first. It walks one short stretch after another, and turns each round.
func (l *Log) scanBack(low audit.Place, q Query, fn visitor) error {
	wanted := q.sieve()
	for q.end() > max(low.Seq+1, q.From) {
		w, err := audit.WalkFrom(l.file, low, max(q.end(), backStep)-backStep)
		if err != nil {
			return err
		}
		first := w.At.Seq + 1
		w.From = q.From
		var found []*record.Record
		if err := l.walk(w, &q, wanted, func(r *record.Record) error { found = append(found, r); return nil }, ignore); err != nil {
			return err
		}
		for _, r := range slices.Backward(found) {
			if err := fn(r); err != nil {
				return err
			}
		}
		q.Before = first
	}
	return nil
}

func ignore(audit.Hole) error { return nil }
