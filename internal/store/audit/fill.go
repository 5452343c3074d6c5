package audit

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
)

// Copies returns the first sound copy that it has of a record after seq, or io.EOF. The line
// is good until the next call, whose seq is no lower.
type Copies func(after uint64) (Line, error)

// CopiesIn returns the sound lines of another log, from the one numbered from.
func CopiesIn(log *os.File, from uint64) (Copies, error) {
	w, err := WalkFrom(log, Place{}, from)
	var l Line
	return func(after uint64) (_ Line, err error) {
		for l.Seq <= after && err == nil {
			l, err = w.Next(func(Hole) error { return nil })
		}
		return l, err
	}, err
}

func copiesOf(lines []Line) Copies {
	return func(after uint64) (Line, error) {
		for ; len(lines) > 0; lines = lines[1:] {
			if lines[0].Seq > after {
				return lines[0], nil
			}
		}
		return Line{}, io.EOF
	}
}

// A filler writes what belongs in a stretch that the log lacks: each record of which there
// is a copy, byte for byte, and the record of a gap for each run of the others.
type filler struct {
	sources []Copies
	cause   string
	put     func(line []byte, l Line) error // line has its newline

	last    Line // without its Bytes
	line    []byte
	scratch bytes.Buffer
	copied  uint64
	gaps    []string
}

// fill goes on from last to the record numbered to. next is the line that follows that one, if
// there is one yet. Otherwise by is a time by which the lost records had been made.
func (f *filler) fill(to uint64, next *Line, by time.Time) error {
	for after := f.last.Seq; after < to; {
		l, err := f.copyAfter(after)
		if errors.Is(err, io.EOF) || err == nil && l.Seq > to {
			break
		} else if err != nil {
			return err
		}
		after = l.Seq
		if first := l.First(); first > f.last.Seq+1 {
			err = f.gap(first-1, &l, by)
		} else if first <= f.last.Seq || !f.chainsTo(&l) {
			continue // it is a copy of another log, which used the same numbers
		}
		if err == nil {
			f.copied++
			err = f.keep(l)
		}
		if err != nil {
			return err
		}
	}
	if f.last.Seq < to {
		return f.gap(to, next, by)
	}
	return nil
}

// copyAfter returns the earliest copy that any source has, and prefers a record to a gap.
func (f *filler) copyAfter(seq uint64) (first Line, err error) {
	for _, source := range f.sources {
		l, err := source(seq)
		if err != nil && !errors.Is(err, io.EOF) {
			return first, err
		}
		if err == nil && (first.Seq == 0 || l.Seq < first.Seq || l.Seq == first.Seq && first.Kind == record.KindGap) {
			first = l
		}
	}
	if first.Seq == 0 {
		return first, io.EOF
	}
	return first, nil
}

// chainsTo reports whether l was written after the last line, or after the last record that that one stands for.
func (f *filler) chainsTo(l *Line) bool {
	return l.Prev == f.last.Hash || f.last.Kind == record.KindGap
}

// keep writes a line as it is.
func (f *filler) keep(l Line) error {
	f.line = append(append(f.line[:0], l.Bytes...), '\n')
	f.last, f.last.Bytes = l, nil
	return f.put(f.line, f.last)
}

// gap declares the records up to the one numbered to lost. It bears the position of the record
// before them, so that whoever plays the journal meets it before any event that they could bear on.
func (f *filler) gap(to uint64, next *Line, by time.Time) (err error) {
	gap := &record.Gap{From: f.last.Seq + 1, Cause: f.cause, Found: time.Now().UTC().Truncate(time.Second)}
	if next != nil {
		by, gap.LastHash = parseTime(next.timeText()), next.Prev.String()
	}
	r := &record.Record{Seq: to, Time: cmp.Or(by, gap.Found), Kind: record.KindGap, Position: f.last.Position, Gap: gap}
	var hash Hash
	f.line, hash, err = appendLine(f.line[:0], r, f.last.Hash, &f.scratch)
	if err != nil {
		return fmt.Errorf("audit record %d: %w", to, err)
	}
	f.last, f.gaps = Line{Seq: to, Position: r.Position, Kind: r.Kind, Hash: hash}, append(f.gaps, GapOf(r).String())
	return f.put(f.line, f.last)
}

// First returns the first number that a line stands for. That is its own, unless it declares a gap.
func (l *Line) First() uint64 {
	if gap := declaredGap(l); gap != nil {
		return gap.From
	}
	return l.Seq
}

// tell notes what the filler did.
func (f *filler) tell(w *Writer) {
	if f.copied > 0 {
		w.note("mended the audit log with copies of the records that it lacked, %d in all", f.copied)
	}
	w.notes = append(w.notes, f.gaps...)
}

// Extend brings the log's end up to the record numbered to, from the sources where it can, and
// otherwise with gaps of this cause. The lost records had been made by the given time, or if that
// is zero by now. Sync must follow. After an error it can be called again, with new sources.
func (w *Writer) Extend(to uint64, by time.Time, cause string, sources ...Copies) error {
	f := &filler{sources: append(sources, copiesOf(w.salvaged)), cause: cause, last: w.last}
	f.put = func(line []byte, l Line) error {
		w.pending, w.last = append(w.pending, line...), l
		if len(w.pending) >= maxUnsynced {
			return w.Sync()
		}
		return nil
	}
	defer f.tell(w)
	if err := w.Sync(); err != nil { // so that tries on a full disk do not pile up in memory
		return err
	}
	return f.fill(to, nil, by)
}
