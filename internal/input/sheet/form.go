package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
)

// This file reads a file as a form, in which a cell means what its place and its neighbours say, and no one header does.

// A Form is the pages of a file: the one of a text, or a workbook's sheets.
type Form struct {
	Pages []Page
	book  *workbook
}

// A Page is a text, or one sheet of a workbook.
type Page struct {
	Sheet  string // empty in text
	Hidden bool
	// Top has the lines in which a header would be looked for.
	Top  [][]string
	open func(*Lines) error
}

// Form looks at the top of each page, and uses none of the source up: Table can still follow. layout bounds the
// size. telling reports whether a line is part of the form, and so shows a text's separator and how it writes numbers.
// A file that cannot be a form has no pages.
func (s *Source) Form(layout *Layout, telling func(cells []string) bool) (*Form, error) {
	if !s.workbook {
		return &Form{Pages: s.textPages(layout, telling)}, nil
	}
	data, err := io.ReadAll(io.LimitReader(s, maxWorkbookBytes+1))
	if err != nil {
		return nil, readError(s.name, err)
	}
	s.r = bytes.NewReader(data)
	if len(data) > maxWorkbookBytes {
		return new(Form), nil
	}
	return s.workbookForm(layout, data), nil
}

// Close frees what the form holds. It does not close the Source.
func (f *Form) Close() error {
	if f.book == nil {
		return nil
	}
	return f.book.file.Close()
}

func (s *Source) textPages(layout *Layout, telling func([]string) bool) []Page {
	c, offset := findCSVRow(s.head, new(headerSearch), func(cells [][]byte, _ int) bool { return telling(texts(cells, false)) })
	if c == nil {
		return nil
	}
	titles := c.titles(s.head[:offset])
	top, point, comma := titles[:c.line:c.line], false, false
	head := s.wholeLines()
	for rest := (&csvRows{rest: head[min(offset, len(head)):], eof: true, sep: c.sep, eol: c.eol}); ; {
		cells, _, err := rest.next()
		if err != nil {
			break
		}
		line := texts(cells, false)
		if len(top) <= maxTitleRows {
			top = append(top, line)
		}
		if telling(line) {
			for _, cell := range line {
				point, comma = point || provesPoint.MatchString(cell), comma || provesComma.MatchString(cell)
			}
		}
	}
	return []Page{{Top: top, open: func(l *Lines) error {
		l.src, l.layout, l.titles = s, layout, titles
		err := l.stream(c, offset)
		l.settleNumbers(point, comma)
		return err
	}}}
}

// titles returns the lines above the row that findCSVRow found. A title may have a stray quote, so each is split by itself.
func (c *csvRows) titles(above []byte) (titles [][]string) {
	for line := range bytes.SplitSeq(above, []byte{c.eol}) {
		if _, _, err := c.split(line); err != nil {
			c.cells = [][]byte{line}
		}
		titles = append(titles, texts(c.cells, false))
	}
	return titles[:c.line]
}

// topOf returns as much of the first lines as can be read. A fault shows when the page is read in earnest.
func topOf(r rows) (top [][]string) {
	for range maxTitleRows {
		cells, _, err := r.next()
		if err != nil {
			break
		}
		top = append(top, texts(cells, true))
	}
	return top
}

func texts(cells [][]byte, workbook bool) []string {
	line := make([]string, len(cells))
	for i, cell := range cells {
		line[i] = unescape(Text(cell), workbook)
	}
	return line
}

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

// IsHeader reports whether a line has every heading that the layout requires.
func (layout *Layout) IsHeader(cells []string) bool {
	keys := make([]string, len(cells))
	for i, cell := range cells {
		keys[i] = HeadingKey(cell)
	}
	for _, c := range layout.Columns {
		if c.Need == Required && c.find(keys) == nil {
			return false
		}
	}
	return true
}

// onSheet returns a source that only gives messages their name.
func (s *Source) onSheet(sheet string) *Source {
	return &Source{name: fmt.Sprintf("%s: sheet %q", s.name, sheet)}
}
