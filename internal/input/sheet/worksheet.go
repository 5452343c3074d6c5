package sheet

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// A storedCell is a cell as the XML of its sheet has it.
type storedCell struct {
	column    int    // from 0
	kind      string // its attribute t, but "str" for text however it is stored
	value     []byte // a shared string has been looked up
	style     int
	inherited bool // it has no style of its own, so style is that of its row or column
	stale     bool // it is a formula with no saved result
}

// A worksheet streams the cells of a sheet. It goes by the local names of elements,
// so it reads the Strict format and any prefix of a namespace.
type worksheet struct {
	book         *workbook
	d            *xml.Decoder
	columnStyles [maxColumns]int
	line         int // of the row that was entered last
	rowStyle     int
	column       int // of the next cell, unless that says otherwise
}

// nextRow enters the next row that is stored, or returns io.EOF.
func (w *worksheet) nextRow() error {
	for {
		token, err := w.d.Token()
		if err != nil {
			return err
		}
		if end, ok := token.(xml.EndElement); ok && end.Name.Local == "sheetData" {
			return io.EOF
		}
		switch start, _ := token.(xml.StartElement); start.Name.Local {
		case "col":
			last, style := min(intAttribute(start, "max"), maxColumns), intAttribute(start, "style")
			for i := max(intAttribute(start, "min"), 1); i <= last; i++ {
				w.columnStyles[i-1] = style
			}
		case "row":
			w.line, w.rowStyle, w.column = max(w.line+1, intAttribute(start, "r")), 0, 0
			if isTrue(attribute(start, "customFormat")) {
				w.rowStyle = intAttribute(start, "s")
			}
			if w.line > excelize.TotalRows {
				return excelize.ErrMaxRows
			}
			return nil
		}
	}
}

// nextCell returns the next cell of the row, and false after the last.
func (w *worksheet) nextCell() (c storedCell, ok bool, err error) {
	start, ok, err := w.nextChild()
	for ok && start.Name.Local != "c" {
		if err := w.d.Skip(); err != nil {
			return c, false, err
		}
		start, ok, err = w.nextChild()
	}
	if !ok {
		return c, false, err
	}
	if name := attribute(start, "r"); name != "" {
		column, _, err := excelize.CellNameToCoordinates(name)
		if err != nil {
			return c, false, err
		}
		w.column = column - 1
	}
	c = storedCell{column: w.column, kind: attribute(start, "t"), style: intAttribute(start, "s")}
	if c.kind == "inlineStr" {
		c.kind = "str"
	}
	w.column++
	// Excel shows a cell that has no style as General, and saves General so. Other
	// programs give such a cell the style of its row or column.
	if !w.book.byExcel && c.column < maxColumns && attribute(start, "s") == "" {
		c.style = w.rowStyle
		if c.style == 0 {
			c.style = w.columnStyles[c.column]
		}
		c.inherited = c.style != 0
	}
	err = w.readValue(&c)
	return c, err == nil, err
}

func (w *worksheet) readValue(c *storedCell) error {
	var formula, saved bool
	for {
		start, ok, err := w.nextChild()
		switch {
		case !ok:
			c.stale = formula && (!saved || len(c.value) == 0 && c.kind != "str" || string(c.value) == "0" && w.book.zeroIsStale)
			return err
		case start.Name.Local == "is":
			c.kind, saved = "str", true
			c.value, err = appendRichText(nil, w.d)
		case start.Name.Local == "v" && len(c.value) == 0:
			saved = true
			c.value, err = appendText(nil, w.d)
			if err == nil && c.kind == "s" && len(c.value) > 0 {
				err = w.lookUp(c)
			}
		default:
			formula = formula || start.Name.Local == "f"
			err = w.d.Skip()
		}
		if err != nil {
			return err
		}
	}
}

func (w *worksheet) lookUp(c *storedCell) error {
	text, ok := w.book.strings.at(c.value)
	if !ok && len(w.book.strings.ends) == 0 {
		return errors.New("the texts of its cells are missing")
	}
	c.value, c.kind = text, "str"
	if !ok {
		c.value, c.kind = []byte("?"), lostText
	}
	return nil
}

// nextChild enters the next child of the current element, or leaves that element and returns false.
func (w *worksheet) nextChild() (xml.StartElement, bool, error) {
	for {
		token, err := w.d.Token()
		start, isStart := token.(xml.StartElement)
		if _, isEnd := token.(xml.EndElement); isStart || isEnd || err != nil {
			return start, isStart, err
		}
	}
}

// A merge is a run of cells down one column that show the value of the first.
type merge struct {
	column, firstLine, lastLine int
	value                       []byte // nil until the first is read
}

// A span is a run of merged cells across columns, in each of some lines.
type span struct{ first, last, firstLine, lastLine int }

// merges returns a sheet's merged cells by their first line, and those among them that span columns. They are
// stored after the rows, so this takes a reading of its own, which also finds broken XML before any row is used.
func (b *workbook) merges(sheet sheetPart) (merges map[int][]merge, spans []span, err error) {
	merges = map[int][]merge{}
	d, err := b.file.open(sheet.part)
	for err == nil {
		var token xml.Token
		token, err = d.Token()
		start, _ := token.(xml.StartElement)
		if start.Name.Local != "mergeCell" {
			continue
		}
		if first, last, ok := strings.Cut(attribute(start, "ref"), ":"); ok {
			column, firstLine, firstErr := excelize.CellNameToCoordinates(first)
			lastColumn, lastLine, lastErr := excelize.CellNameToCoordinates(last)
			if column >= 1 && column <= maxColumns {
				merges[firstLine] = append(merges[firstLine], merge{column: column - 1, lastLine: lastLine})
			}
			if lastColumn > column {
				spans = append(spans, span{column - 1, lastColumn - 1, firstLine, lastLine})
			}
			err = errors.Join(firstErr, lastErr)
		}
	}
	if errors.Is(err, io.EOF) {
		return merges, spans, nil
	}
	return nil, nil, sheet.damaged(err)
}

func (s sheetPart) damaged(err error) error {
	return fmt.Errorf("sheet %q is damaged: %w", s.name, err)
}

// intAttribute returns 0 for an attribute that is absent or no number.
func intAttribute(e xml.StartElement, name string) int {
	text := attribute(e, name)
	if text == "" {
		return 0
	}
	v, _ := strconv.ParseInt(strings.TrimSpace(text), 10, 32)
	return int(v)
}
