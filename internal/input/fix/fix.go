// Package fix turns a FIX 4.0 to 5.0 log into the events that the rule counts.
//
// It reads logs, not sessions: it checks no sequence number or checksum, and
// passes over whatever a logger wrote between the messages. It does not undo
// the escapes of a logger that writes JSON, so two copies of a message that are
// escaped differently are not seen as one. Nor does it read a message that is
// wrapped in XmlData (213).
package fix

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// A packedRow is the part of a row that a FIX message can set. A whole log is held in
// memory to be sorted, and this takes well under half the room of an input.Row.
type packedRow struct {
	Time     int64
	Line     int
	Unit     input.Name
	Quantity uint32
	Kind     input.Kind
	Book     rule.Book
}

// A Log is what a file held.
type Log struct {
	rows    []packedRow // in time order, ties in file order
	figures []figures   // by row, if they are kept
	Units   []string    // CompIDs, as first spelt
	Tally
}

// Len returns the number of rows.
func (l *Log) Len() int { return len(l.rows) }

// Row returns the row that is ith in time. Its Unit is an index into Units.
func (l *Log) Row(i int) input.Row {
	r := &l.rows[i]
	return input.Row{Line: r.Line, Time: r.Time, Repeat: 1, Unit: r.Unit, Contra: input.NoName, Kind: r.Kind, Book: r.Book, Quantity: r.Quantity, Size: input.NoSize}
}

// Options say how a log is read.
type Options struct {
	Zone        *time.Location // of the exchange, whose days are those within which identifiers are unique
	OnBehalfOf  bool           // a unit is the firm behind a hub, where a message names one
	KeepFigures bool           // ReadFigures may be called; this takes time and memory
}

// The errors for a file that is not taken for a FIX log.
var (
	ErrNoMessage    = errors.New("found no FIX message")
	ErrLongPreamble = fmt.Errorf("found no FIX message in the first %d MiB", maxPreamble>>20)
)

// Read reads a whole log. A message that cannot be used is tallied and skipped,
// but it is an error if faults leave no event at all.
func Read(r io.Reader, opt Options) (*Log, error) {
	d := newDecoder(opt)
	if err := d.decodeAll(newScanner(r)); err != nil {
		return nil, err
	}
	// The member and the exchange stamp their messages by different clocks, so a log is not in time order.
	records := d.records
	slices.SortFunc(records, func(a, b *record) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.number, b.number), cmp.Compare(a.listed, b.listed))
	})
	log := d.log
	records = resolve(records, &log.Tally)
	log.rows = make([]packedRow, len(records))
	for i, r := range records {
		log.rows[i] = r.packedRow
		if opt.KeepFigures {
			log.figures = append(log.figures, r.figures)
		}
	}
	switch {
	case log.messages == 0:
		return nil, ErrNoMessage
	case len(log.rows) == 0 && len(log.faults) > 0:
		return nil, fmt.Errorf("no FIX message can be used: %s", log.faults[0])
	case log.messages == log.by[incomplete]:
		return nil, fmt.Errorf("no FIX message can be used: line %d: the only one is cut off", log.cutOff)
	}
	return log, nil
}
