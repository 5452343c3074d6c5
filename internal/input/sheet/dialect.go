package sheet

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
)

// findCSVHeader tries each separator on each of the first lines. It returns a
// splitter for the one that shows the header, and where the header starts.
func findCSVHeader(head []byte, layout *Layout, search *headerSearch) (c *csvRows, offset int) {
	return findCSVRow(head, search, func(cells [][]byte, line int) bool { return search.try(layout, cells, line) })
}

// findCSVRow is findCSVHeader for the first row that is wanted.
func findCSVRow(head []byte, search *headerSearch, wanted func(cells [][]byte, line int) bool) (c *csvRows, offset int) {
	c = &csvRows{eol: '\n', eof: true}
	if bytes.Count(head, []byte("\r")) > 2*bytes.Count(head, []byte("\n")) {
		c.eol = '\r'
	}
	separators := []byte(",;\t|")
	for ; offset < len(head) && c.line < maxTitleRows; c.line++ {
		text, _, _ := bytes.Cut(head[offset:], []byte{c.eol})
		if hint := bytes.ToLower(bytes.Trim(text, "\"\r ")); c.line == 0 && len(hint) > 4 && bytes.HasPrefix(hint, []byte("sep=")) {
			separators = []byte{hint[4]}
		}
		if len(text) > maxRowBytes {
			search.longLine = c.line + 1
			break
		}
		for _, c.sep = range separators {
			if _, _, err := c.split(head[offset:]); err == nil && wanted(c.cells, c.line+1) {
				return c, offset
			}
		}
		offset += len(text) + 1
	}
	return nil, 0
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

// HasHeader reports whether the source is text that holds the layout's header.
func (s *Source) HasHeader(layout *Layout) bool {
	c, _ := findCSVHeader(s.head, layout, new(headerSearch))
	return c != nil
}

// openCSV leaves t at the row below the header.
func (t *Table) openCSV() error {
	var search headerSearch
	c, offset := findCSVHeader(t.src.head, t.layout, &search)
	switch {
	case c != nil:
		return t.startCSV(c, offset)
	case bytes.IndexByte(t.src.head, 0) >= 0:
		return fmt.Errorf("%s: this is not text: expected CSV, TSV or .xlsx", t.src.name)
	case len(trim(t.src.head)) == 0:
		return fmt.Errorf("%s: the file is empty: expected a header and then rows", t.src.name)
	case search.longLine > 0:
		return t.ErrorAt(search.longLine, errLongRow)
	}
	return search.failure(t)
}

// stream makes c read the source from offset on.
func (t *Table) stream(c *csvRows, offset int) error {
	if _, err := io.CopyN(io.Discard, t.src, int64(offset)); err != nil {
		return readError(t.src.name, err)
	}
	c.r, c.buf, c.eof, c.left = t.src, make([]byte, headBytes), false, 1<<62
	if limit := t.layout.MaxBytes; limit > 0 {
		c.left, c.tooLarge = limit, fmt.Errorf("the table is too large: expected at most %d MiB", limit>>20)
		if t.src.leastBytes()-int64(offset) > limit {
			return fmt.Errorf("%s: %w", t.src.name, c.tooLarge)
		}
	}
	t.rows, t.sep = c, c.sep
	if c.sep == ';' {
		t.Numbers = DecimalComma
	}
	return nil
}

func (t *Table) startCSV(c *csvRows, offset int) error {
	for i, title := range c.titles(t.src.head[:offset]) {
		t.addNote(i+1, title)
	}
	if err := t.stream(c, offset); err != nil {
		return err
	}
	header, line, err := c.next()
	if err != nil {
		return t.ErrorAt(line, err)
	}
	if err := t.bind(header, line); err != nil {
		return err
	}
	head := t.src.wholeLines()
	t.sampleRows(&csvRows{rest: head[min(offset, len(head)):], eof: true, sep: c.sep, eol: c.eol})
	return nil
}

var (
	// A number with two marks shows which of them stands between thousands.
	provesPoint = regexp.MustCompile(`^[1-9][0-9]{0,2},[0-9]{3}(?:(?:,[0-9]{3})+|(?:,[0-9]{3})*\.[0-9]+)$`)
	provesComma = regexp.MustCompile(`^[1-9][0-9]{0,2}\.[0-9]{3}(?:(?:\.[0-9]{3})+|(?:\.[0-9]{3})*,[0-9]+)$`)
)

// sampleRows learns from the first rows what no one row can tell: how the file
// writes numbers, and whether all its rows end in spare separators.
func (t *Table) sampleRows(first *csvRows) {
	var point, comma, plain bool
	narrowest := maxColumns
	_, _, _ = first.next() // the header
	for {
		var err error
		t.cells, _, err = first.next()
		if err != nil {
			break
		}
		if t.isFiller() {
			continue
		}
		narrowest, plain = min(narrowest, len(t.cells)), plain || t.splitNumber() == 0
		for i, c := range t.layout.Columns {
			if cell := t.Cell(i); c.Number && len(cell) >= len("1,000.0") {
				point, comma = point || provesPoint.Match(cell), comma || provesComma.Match(cell)
			}
		}
	}
	t.cells, t.width = nil, len(t.headings)
	if plain {
		t.width = max(t.width, narrowest)
	}
	t.settleNumbers(point, comma)
}

// settleNumbers overrules the separator if the file's numbers prove one decimal mark, and not both.
func (t *Table) settleNumbers(point, comma bool) {
	switch {
	case point && !comma:
		t.Numbers = DecimalPoint
	case comma && !point:
		t.Numbers = DecimalComma
	}
}
