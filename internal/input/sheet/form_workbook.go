package sheet

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

// workbookForm returns a page for each sheet. A workbook that does not open has none, and Table says why.
func (s *Source) workbookForm(layout *Layout, data []byte) *Form {
	t := &Table{src: &Source{name: s.name, r: bytes.NewReader(data)}, layout: layout}
	err := t.loadWorkbook()
	form := &Form{book: t.book}
	if err != nil {
		return form
	}
	for _, part := range t.book.sheets {
		page := Page{Sheet: part.name, Hidden: part.hidden, open: func(l *Lines) error {
			l.src, l.book = s.onSheet(part.name), t.book
			if err := l.openSheet(part, layout); err != nil {
				return fmt.Errorf("%s: %w", s.name, err)
			}
			return nil
		}}
		if x, err := t.book.rows(part, layout); err == nil {
			page.Top = topOf(x)
		}
		_ = t.book.file.Close() // each open part holds buffers
		form.Pages = append(form.Pages, page)
	}
	return form
}

func (l *Lines) openSheet(part sheetPart, layout *Layout) error {
	if err := l.book.file.Close(); err != nil { // the parts of the page before
		return err
	}
	starts, err := l.book.merges(part)
	if err != nil {
		return err
	}
	d, err := l.book.file.open(part.part)
	if err == nil {
		l.spans, err = readSpans(d)
	}
	if err != nil {
		return part.damaged(err)
	}
	x, err := l.book.rows(part, layout)
	if err != nil {
		return err
	}
	l.rows, l.sheet, x.starts, x.inForm = x, x, starts, true
	l.startLines, l.across = slices.Sorted(maps.Keys(starts)), map[int]span{}
	slices.SortFunc(l.spans, func(a, b span) int { return a.firstLine - b.firstLine })
	return nil
}

// readSpans returns the cells of a sheet that are merged across columns.
func readSpans(d *xml.Decoder) (spans []span, err error) {
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return spans, nil
		} else if err != nil {
			return nil, err
		}
		start, _ := token.(xml.StartElement)
		if from, to, ok := strings.Cut(attribute(start, "ref"), ":"); ok && start.Name.Local == "mergeCell" {
			first, firstLine, firstErr := excelize.CellNameToCoordinates(from)
			last, lastLine, lastErr := excelize.CellNameToCoordinates(to)
			if err := errors.Join(firstErr, lastErr); err != nil {
				return nil, err
			}
			if last > first {
				spans = append(spans, span{first - 1, last - 1, firstLine, lastLine})
			}
		}
	}
}
