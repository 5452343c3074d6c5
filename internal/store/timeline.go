package store

import (
	"errors"
	"fmt"
	"io"
	"math"

	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// Unwritten is the cause of a gap after the journal's end: the journal is off or
// behind, or a power loss took its last events.
const Unwritten journal.GapReason = "unwritten"

// A timeline is the journal, with the records that it lacks taken from the
// audit log. Each item starts where the last ended, and no record is left out
// but those that the record of a gap stands for.
type timeline struct {
	dir     Dir
	at      journal.Cursor
	journal *journal.Reader // nil after its end
	held    journal.Item    // the journal's next item, unless its Kind is 0
	lines   *audit.Reader
	line    audit.Line // the audit log's next, if its Seq is above at.Seq
}

func (t *timeline) next() (journal.Item, error) {
	if t.held.Kind == 0 && t.journal != nil {
		var err error
		t.held, err = t.journal.Next()
		if errors.Is(err, io.EOF) {
			t.journal.Close()
			t.journal = nil
		} else if err != nil {
			return journal.Item{}, err
		}
	}
	if t.journal != nil && t.held.Kind == journal.Record && t.held.To.Seq <= t.at.Seq {
		t.held = journal.Item{} // a gap's record, which the audit log has just given
		return t.next()
	}
	held := t.held
	if t.journal == nil {
		held = journal.Item{Kind: journal.Gap, Reason: Unwritten, To: journal.Cursor{Position: math.MaxUint64, Seq: math.MaxUint64}}
	}
	before := held.To.Seq // the records that come first
	if held.Kind == journal.Record {
		before = held.Line.First() - 1
	}
	if t.at.Seq < before {
		return t.fromAudit(&held)
	}
	held.To.Seq = max(held.To.Seq, t.at.Seq)
	held.From, t.at, t.held = t.at, held.To, journal.Item{}
	return held, nil
}

// fromAudit returns the audit log's next record, or the part of held, if that
// is a gap, that comes before it.
func (t *timeline) fromAudit(held *journal.Item) (item journal.Item, err error) {
	want := t.at.Seq + 1
	if t.line.Seq < want {
		if t.lines == nil {
			t.lines, err = audit.Open(t.dir.Audit(), want)
		} else if t.line.Seq != t.at.Seq {
			err = t.lines.MoveTo(want)
		}
		if err == nil {
			t.line, err = t.soundLine(want)
		}
		switch {
		case errors.Is(err, io.EOF) && t.journal == nil:
			return item, io.EOF
		case errors.Is(err, io.EOF), errors.Is(err, audit.ErrDamaged), err == nil && t.line.First() > want:
			return item, fmt.Errorf("audit record %d is missing or altered in %s, and the journal has no copy: a restart of mwrpd puts that on record", want, t.dir.Audit())
		case err != nil:
			return item, err
		}
	}
	item = journal.Item{Kind: journal.Record, From: t.at, To: journal.Cursor{Position: t.at.Position, Seq: t.line.Seq}, Line: t.line}
	if position := min(t.line.Position, held.To.Position); held.Kind == journal.Gap && position > t.at.Position {
		item = *held
		item.From, item.To = t.at, journal.Cursor{Position: position, Seq: t.at.Seq}
	}
	t.at = item.To
	return item, nil
}

// soundLine returns the audit log's next sound line from a number on. If only others are left, it returns audit.ErrDamaged.
func (t *timeline) soundLine(from uint64) (audit.Line, error) {
	for end := io.EOF; ; end = audit.ErrDamaged {
		switch l, err := t.lines.Next(); {
		case errors.Is(err, io.EOF):
			return l, end
		case err == nil && l.Seq >= from && l.Intact(), err != nil && !errors.Is(err, audit.ErrDamaged):
			return l, err
		}
	}
}

func (t *timeline) close() {
	if t.journal != nil {
		t.journal.Close()
	}
	if t.lines != nil {
		t.lines.Close()
	}
}
