package sheet

import (
	"errors"
	"fmt"
	"io"
	"slices"
)

// Lines streams every line of a page, the empty ones too, though a run of them may come as one. Its Table's columns are the places in a line, and
// its messages name the sheet as well as the file.
type Lines struct {
	*Table
	Cells []string // of the current line

	titles [][]string
	empty  int // lines in a run

	// These are for a workbook.
	sheet      *xlsxRows
	startLines []int        // where merges start, in order
	spans      []span       // those that Origin has not come to, by first line
	across     map[int]span // those that it has, by first place
}

// everyPlace makes a Table's columns the places in a line.
var everyPlace = func() (index []int) {
	for at := range maxColumns {
		index = append(index, at)
	}
	return index
}()

// Read calls read with the page's lines. A text can be read only once. warn may be nil.
func (p Page) Read(warn func(string), read func(*Lines) error) error {
	l := &Lines{Table: &Table{warn: warn, index: everyPlace}}
	if err := p.open(l); err != nil {
		return err
	}
	return read(l)
}

// Next moves to the next line. It returns io.EOF after the last.
func (l *Lines) Next() (err error) {
	if l.line < len(l.titles) {
		l.Cells = l.titles[l.line]
		l.line++
		return nil
	}
	if l.sheet != nil && l.empty > 0 {
		l.sheet.skipEmpty(l.startLines)
	}
	l.cells, l.line, err = l.rows.next()
	l.Cells = texts(l.cells, l.book != nil)
	l.empty++
	if len(l.cells) > 0 {
		l.empty = 0
	}
	switch {
	case errors.Is(err, io.EOF):
		return err
	case err != nil:
		return l.ErrorAt(l.line, err)
	case l.empty >= maxEmptyRows:
		return l.Errorf("too many empty rows: expected fewer than %d in a run", maxEmptyRows)
	}
	return nil
}

// Origin returns the place of the cell whose value shows at a place of the current line.
// That is the place itself, unless cells are merged across it.
func (l *Lines) Origin(at int) int {
	for ; len(l.spans) > 0 && l.spans[0].firstLine <= l.line; l.spans = l.spans[1:] {
		if s := l.spans[0]; s.first < maxColumns {
			l.across[s.first] = s
		}
	}
	origin := at
	for first, s := range l.across {
		if s.lastLine < l.line {
			delete(l.across, first)
		} else if at <= s.last {
			origin = min(origin, first)
		}
	}
	return origin
}

// As returns the cell at a place of the current line as it would be read in a table's column. Cells has each as a name.
func (l *Lines) As(at int, column Column) string {
	if at < 0 || at >= len(l.Cells) {
		return ""
	}
	if l.sheet != nil {
		for _, c := range slices.Backward(l.sheet.row) {
			if c.column == at {
				return unescape(Text(l.sheet.textIn(c, column, false)), true)
			}
		}
	}
	return l.Cells[at]
}

// Place names the current line for a message that is about another.
func (l *Lines) Place() string {
	if l.sheet != nil {
		return fmt.Sprintf("line %d of sheet %q", l.line, l.sheet.sheet.name)
	}
	return fmt.Sprintf("line %d", l.line)
}

// SplitNumber returns what may be one number, such as 20,000, that lacks its quotes and so fills two cells of the current line.
func (l *Lines) SplitNumber() string {
	if at := l.splitNumber(); at > 0 {
		return l.Cells[at-1] + "," + l.Cells[at]
	}
	return ""
}

// IsText reports whether the page is text, in which a separator inside a value shifts the cells after it.
func (l *Lines) IsText() bool { return l.book == nil }
