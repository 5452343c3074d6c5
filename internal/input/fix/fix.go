// Package fix turns a FIX 4.2 to 5.0 log into the events that the rule counts.
//
// It reads logs, not sessions: it checks no sequence number or checksum, and
// passes over whatever a logger wrote between the messages.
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

// Index returns the offset of the first FIX message in text, or -1.
func Index(text []byte) int {
	at, _ := findStart(text, len(text), 0)
	return at
}

// Read reads a whole log. Days, within which identifiers are unique, are those
// of zone. A message that cannot be used is tallied and skipped, but it is an
// error if faults leave no event at all. Keeping the figures takes time and memory.
func Read(r io.Reader, zone *time.Location, keepFigures bool) (*Log, error) {
	d := decoder{log: new(Log), zone: zone, keepFigures: keepFigures, spellings: map[string]input.Name{}, units: map[string]input.Name{}}
	records, err := d.decodeAll(newScanner(r))
	if err != nil {
		return nil, err
	}
	slices.SortFunc(records, func(a, b *record) int {
		return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.number, b.number))
	})
	log := d.log
	records = resolve(records, &log.Tally)
	log.rows = make([]packedRow, len(records))
	for i, r := range records {
		log.rows[i] = r.packedRow
		if keepFigures {
			log.figures = append(log.figures, r.figures)
		}
	}
	switch {
	case log.messages == 0:
		return nil, errors.New("found no FIX message: expected 8=FIX and fields separated by SOH, |, ^A or ;")
	case len(log.rows) == 0 && len(log.faults) > 0:
		return nil, fmt.Errorf("no FIX message can be used: %s", log.faults[0])
	}
	return log, nil
}
