package sheet

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/xuri/excelize/v2"
)

// xlsxRows gives the rows of a worksheet as text, for the parsers that read CSV.
type xlsxRows struct {
	sheet  sheetPart
	stored worksheet
	layout *Layout
	line   int
	ended  bool

	// In a form, what a cell holds shows only once its line is read. So the current row is kept as it is stored, for Lines.As.
	inForm bool
	row    []storedCell

	inTitles bool // the header is being looked for

	// The layout's column at each place in a row. It is nil down to the header, and
	// has nil for the places that the layout does not name.
	columns []*Column

	starts  map[int][]merge // by first line
	merging map[int]merge   // by column: the latest to have started
}

func (b *workbook) rows(sheet sheetPart, layout *Layout) (*xlsxRows, error) {
	d, err := b.file.open(sheet.part)
	if err != nil {
		return nil, sheet.damaged(err)
	}
	return &xlsxRows{sheet: sheet, stored: worksheet{book: b, d: d}, layout: layout, merging: map[int]merge{}}, nil
}

// bind takes the place in a row of each of the layout's columns.
func (x *xlsxRows) bind(index []int) {
	x.columns = make([]*Column, maxColumns)
	for i, at := range index {
		if at < maxColumns {
			x.columns[at] = &x.layout.Columns[i]
		}
	}
}

func (x *xlsxRows) next() (cells [][]byte, line int, err error) {
	x.line, x.row = x.line+1, x.row[:0]
	if !x.ended && x.stored.line < x.line {
		err = x.stored.nextRow()
		x.ended = errors.Is(err, io.EOF)
	}
	switch {
	case x.ended:
		return nil, x.line, io.EOF
	case err != nil:
		return nil, x.line, x.sheet.damaged(err)
	case x.stored.line == x.line: // an empty row need not be stored
		cells, err = x.readRow()
	}
	return x.fillMerged(cells), x.line, err
}

// skipEmpty moves on to the line before the next one that is stored or that starts a merge. startLines are the keys of starts, in order.
func (x *xlsxRows) skipEmpty(startLines []int) {
	next := x.stored.line
	if at, _ := slices.BinarySearch(startLines, x.line+1); at < len(startLines) {
		next = min(next, startLines[at])
	}
	x.line = max(x.line, next-1)
}

func (x *xlsxRows) readRow() (cells [][]byte, err error) {
	for size := 0; ; {
		c, ok, err := x.stored.nextCell()
		size += len(c.value)
		switch {
		case err != nil:
			return nil, x.sheet.damaged(err)
		case !ok:
			return cells, nil
		case len(c.value) == 0 && !c.stale:
			continue
		case c.column >= maxColumns:
			return nil, errWideRow
		case size > maxRowBytes:
			return nil, errLongRow
		}
		cells = reach(cells, c.column)
		cells[c.column] = x.text(c)
		if x.inForm {
			x.row = append(x.row, c)
		}
	}
}

// text returns what a cell means, or a refusal of it.
func (x *xlsxRows) text(c storedCell) []byte {
	column := Column{Names: x.inForm}
	unread := x.inTitles || x.columns != nil && x.columns[c.column] == nil
	if x.columns != nil && !unread {
		column = *x.columns[c.column]
	}
	return x.textIn(c, column, unread)
}

func (x *xlsxRows) textIn(c storedCell, column Column, unread bool) []byte {
	text, doubt := x.stored.book.meaning(c, column)
	switch {
	case c.kind == "str" && (doubt != "" || len(text) != len(c.value)) && x.isHeading(c.value):
		return c.value // a format that was given to a whole column is not meant for its heading
	case doubt == "":
		return text
	case unread:
		// The words of a refusal could be taken for a misspelt heading or a unit, so here the cell has none.
		return fmt.Appendf(nil, "%s%s", refusalMark, c.value)
	}
	name, _ := excelize.CoordinatesToCellName(c.column+1, x.line)
	return fmt.Appendf(nil, "%scell %s %s", refusalMark, name, doubt)
}

func (x *xlsxRows) isHeading(text []byte) bool {
	keys := headingKeys([][]byte{text})
	return slices.ContainsFunc(x.layout.Columns, func(c Column) bool { return c.find(keys) != nil })
}

// fillMerged fills in cells that are merged down a column, as a group's name often is beside its units.
func (x *xlsxRows) fillMerged(cells [][]byte) [][]byte {
	for _, m := range x.starts[x.line] {
		if m.column < len(cells) {
			m.value = cells[m.column]
		}
		m.firstLine = x.line
		x.merging[m.column] = m
	}
	if len(cells) == 0 {
		return nil
	}
	for _, m := range x.merging {
		if x.line <= m.lastLine {
			cells = reach(cells, m.column)
			cells[m.column] = m.value
			if x.line > m.firstLine { // whatever is stored under the merge does not show
				x.row = slices.DeleteFunc(x.row, func(c storedCell) bool { return c.column == m.column })
			}
		}
	}
	return cells
}

// reach lengthens a row until it has the column.
func reach(cells [][]byte, column int) [][]byte {
	return append(cells, make([][]byte, max(0, column+1-len(cells)))...)
}
