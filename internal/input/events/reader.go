// Package events reads recorded flow: an events table or a FIX log.
package events

import (
	"cmp"
	"errors"
	"fmt"
	"io"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/input/fix"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// Options say how recorded flow is read.
type Options struct {
	Policy   rule.Policy
	FIX      config.FIX   // the zero value stands for the defaults
	Warn     func(string) // may be nil
	Progress io.Writer    // gets a copy of the raw bytes as they are read; may be nil
	// NoFigures promises that only a set-limit row could bring a call of ReadFigures.
	// A FIX log has no such rows, and is then quicker to read.
	NoFigures bool
}

// A Reader streams the rows of an events table or a FIX log. It does not know
// the units, so whether a name is a group, and which market it is on, is for
// the caller to check.
type Reader struct {
	src   *sheet.Source
	table *sheet.Table // nil for a FIX log
	names names
	rows  rowReader
}

// A rowReader is the part of a Reader that depends on the format.
type rowReader interface {
	next(*input.Row) error
	readFigures(*input.Row, input.Figures) error
}

// Open opens the file at path, or standard input if path is "-". Its content
// tells whether it is a table or a FIX log.
func Open(path string, opt Options) (*Reader, error) {
	src, err := sheet.Open(path, opt.Progress)
	if err != nil {
		return nil, err
	}
	r, err := newReader(src, opt)
	if err != nil {
		_ = src.Close()
		return nil, err
	}
	return r, nil
}

func newReader(src *sheet.Source, opt Options) (*Reader, error) {
	loc, err := zone.Load(opt.Policy.TimeZone)
	if err != nil {
		return nil, fmt.Errorf("the exchange's time zone: %w", err)
	}
	if opt.Warn == nil {
		opt.Warn = func(string) {}
	}
	r := &Reader{src: src, names: newNames()}
	// A table is tried first, because one of its cells may quote a FIX message. Text with
	// no header is searched for a message, which may lie far in.
	if len(src.Head()) > 0 && !src.HasHeader(layout) {
		r.rows, err = openFIX(src.Name(), src, opt, loc, r.names.internBytes)
		if errors.Is(err, fix.ErrNoMessage) || errors.Is(err, fix.ErrLongPreamble) {
			return nil, neither(src, err)
		}
		return r, err
	}
	r.table, err = src.Table(layout, opt.Warn)
	if err != nil {
		return nil, err
	}
	r.rows = newTableReader(r.table, &r.names, opt.Policy, loc)
	return r, nil
}

// neither returns the error for text that has no header and no FIX message. It is most likely a
// table with a fault in its header. Naming that takes only the head of the file, which src still has.
func neither(src *sheet.Source, notFIX error) error {
	_, notTable := src.Table(layout, nil)
	if errors.Is(notFIX, fix.ErrLongPreamble) {
		return errors.Join(notTable, notFIX)
	}
	return cmp.Or(notTable, notFIX)
}

// Next reads the next row. It returns io.EOF after the last; any other error
// names the file and the line.
func (r *Reader) Next(row *input.Row) error { return r.rows.next(row) }

// ReadFigures sets the Size and Reduction of the row that Next has just read. It is an error if a
// needed figure is there but cannot be read; any other is then not stated. The caller names the line.
func (r *Reader) ReadFigures(row *input.Row, need input.Figures) error {
	return r.rows.readFigures(row, need)
}

// Accept notes that the row that Next has just read was accepted. Only a FIX log needs to
// know: a table says for itself what a modification does.
func (r *Reader) Accept() {
	if log, isFIX := r.rows.(*fixReader); isFIX {
		log.accept()
	}
}

// Name returns a name as it was first spelled.
func (r *Reader) Name(n input.Name) string { return r.names.spelled[n] }

// File returns what messages call the input.
func (r *Reader) File() string { return r.src.Name() }

// Close closes the input.
func (r *Reader) Close() error {
	var err error
	if r.table != nil {
		err = r.table.Close()
	}
	return errors.Join(err, r.src.Close())
}
