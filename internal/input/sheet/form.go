package sheet

import (
	"bytes"
	"io"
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
