package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
)

// rows is a file format: it yields each row's cells and the line it starts on.
type rows interface {
	next() (cells [][]byte, line int, err error)
}

// A Table streams the rows below a header. Columns are numbered as in its Layout.
type Table struct {
	// Numbers is how the file writes numbers.
	Numbers Numbers

	src      *Source
	layout   *Layout
	warn     func(string)
	rows     rows
	sep      byte      // 0 in a workbook
	book     *workbook // nil in text
	headings []string  // as HeadingKey spells them
	written  []string  // the same, as the file does
	width    int       // the cells that a row may have without suspicion
	index    []int     // each column's place in a row; maxColumns if it is absent
	cells    [][]byte
	line     int

	headerLine int
	ignored    map[int]string // the headings of the columns that are not read, by place
	advice     []string       // for WarnOfIgnored
	notes      []Note
}

// A RowError is a fault of one row, after which the table can still be read.
type RowError struct{ error }

// Table finds the header of a table of this layout. warn may be nil.
func (s *Source) Table(layout *Layout, warn func(string)) (*Table, error) {
	t := &Table{src: s, layout: layout, warn: warn}
	open := t.openCSV
	if s.workbook {
		open = t.openWorkbook
	}
	if err := open(); err != nil {
		_ = t.Close()
		return nil, err
	}
	return t, nil
}

// Next moves to the next row, passing over empty rows, comments and repeats of
// the header. It returns io.EOF after the last.
func (t *Table) Next() error {
	for range maxEmptyRows {
		var err error
		t.cells, t.line, err = t.rows.next()
		if err != nil {
			if errors.Is(err, io.EOF) {
				return err
			}
			return t.ErrorAt(t.line, err)
		}
		if t.isFiller() {
			if err := t.checkRepeat(); err != nil {
				return err
			}
			if len(t.cells) > 0 && t.layout.Accounted && bytes.HasPrefix(trim(t.cells[0]), []byte("#")) {
				t.addNote(t.line, texts(t.cells, t.book != nil))
			}
			continue
		}
		if len(t.cells) > len(t.headings) && t.book == nil {
			return t.checkOverflow()
		}
		return nil
	}
	return t.Errorf("too many empty rows: expected fewer than %d in a run", maxEmptyRows)
}

func (t *Table) isFiller() bool {
	if first := t.Cell(0); len(first) > 0 && first[0]-'0' <= 9 {
		return false // a time: the usual row of the one long table
	}
	filled := 0
	for i := range t.index {
		if len(t.Cell(i)) > 0 {
			filled++
		}
	}
	if filled == 0 || filled == 1 && bytes.HasPrefix(trim(t.cells[0]), []byte("#")) {
		return true
	}
	for i, c := range t.layout.Columns {
		if c.Need == Required && Key(t.Text(i)) != t.headings[t.index[i]] {
			return false
		}
	}
	return true
}

// checkOverflow refuses a row with more cells than the header if a separator
// inside a value may have shifted them.
func (t *Table) checkOverflow() error {
	if i := t.splitNumber(); i > 0 && len(t.cells) > t.width {
		return RowError{t.Errorf("the row has %d cells and the header %d, so %s,%s may be one number: put it in quotes, or drop the extra comma",
			len(t.cells), len(t.headings), t.cells[i-1], t.cells[i])}
	}
	for i := len(t.headings); i < len(t.cells); i++ {
		if len(trim(t.cells[i])) > 0 {
			return RowError{t.Errorf("%s is in column %d, but the header has %d: put a value that holds %q in quotes",
				Quote(Text(t.cells[i])), i+1, len(t.headings), t.sep)}
		}
	}
	return nil
}

// splitNumber returns the place of a cell that may be the end of a number such
// as 20,000 written without quotes, or 0.
func (t *Table) splitNumber() int {
	for i := 1; i < len(t.cells) && t.sep == ','; i++ {
		before, cell := trim(t.cells[i-1]), bytes.TrimRight(t.cells[i], " \r")
		if len(cell) == 3 && allDigits(cell) && len(before) <= 3 && allDigits(before) {
			return i
		}
	}
	return 0
}

// Has reports whether the header has the column.
func (t *Table) Has(column int) bool { return t.index[column] < maxColumns }

// Heading returns a column's heading as it is written, and "" if the column is absent.
func (t *Table) Heading(column int) string {
	if !t.Has(column) {
		return ""
	}
	return t.written[t.index[column]]
}

// Cell returns a column of the current row, without padding and not yet
// decoded. It is valid until Next, and empty if the column is absent.
func (t *Table) Cell(column int) []byte {
	if at := t.index[column]; at < len(t.cells) {
		return trim(t.cells[at])
	}
	return nil
}

// Text returns a column of the current row as the user meant it.
func (t *Table) Text(column int) string { return unescape(Text(t.Cell(column)), t.book != nil) }

// Name is Text for a name. It refuses what a broken formula leaves behind.
func (t *Table) Name(column int) (string, error) { return AsName(t.Text(column)) }

// AsName returns the text of a cell, unless it is in doubt or is what a broken formula leaves behind.
func AsName(s string) (string, error) {
	switch s {
	case "#N/A", "#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#NUM!", "#NULL!", "#SPILL!", uncalculated:
		return "", errors.New(Quote(s) + " is a spreadsheet's error: expected a name")
	default:
		return s, refusal(s)
	}
}

// Line returns the line on which the current row starts.
func (t *Table) Line() int { return t.line }

// Errorf returns an error that names the file and the current line.
func (t *Table) Errorf(format string, args ...any) error {
	return t.ErrorAt(t.line, fmt.Errorf(format, args...))
}

// Warnf gives a warning that names the file and the current line.
func (t *Table) Warnf(format string, args ...any) {
	t.WarnAt(t.line, fmt.Sprintf(format, args...))
}

// WarnAt gives a warning that names the file and a line.
func (t *Table) WarnAt(line int, text string) {
	if t.warn != nil {
		t.warn(fmt.Sprintf("%s: line %d: %s", t.src.name, line, text))
	}
}

// Close frees what the table holds. It does not close the Source.
func (t *Table) Close() error {
	if t.book == nil {
		return nil
	}
	return t.book.file.Close()
}

// again returns a second reading of as much of the table as can be read twice.
func (t *Table) again() (*Table, error) {
	if t.book != nil {
		return (&Source{name: t.src.name, r: bytes.NewReader(t.book.data), workbook: true}).Table(t.layout, nil)
	}
	src, err := t.src.again()
	if err != nil {
		return nil, err
	}
	return src.Table(t.layout, nil)
}

// ErrorAt returns an error that names the file and a line.
func (t *Table) ErrorAt(line int, err error) error {
	return fmt.Errorf("%s: line %d: %w", t.src.name, line, err)
}
