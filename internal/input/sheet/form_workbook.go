package sheet

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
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
	starts, spans, err := l.book.merges(part)
	if err != nil {
		return err
	}
	x, err := l.book.rows(part, layout)
	if err != nil {
		return err
	}
	l.rows, l.sheet, x.starts, x.inForm = x, x, starts, true
	l.startLines, l.spans, l.across = slices.Sorted(maps.Keys(starts)), spans, map[int]span{}
	slices.SortFunc(l.spans, func(a, b span) int { return a.firstLine - b.firstLine })
	return nil
}

// onSheet returns a source that only gives messages their name.
func (s *Source) onSheet(sheet string) *Source {
	return &Source{name: fmt.Sprintf("%s: sheet %q", s.name, sheet)}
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
