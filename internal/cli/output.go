package cli

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rivo/uniseg"
)

// Safe returns text as one line that a terminal shows and does not obey:
// control characters, changes of direction and invalid bytes are escaped.
func Safe(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, unsafe) {
		return text
	}
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		if unsafe(r) || r == utf8.RuneError && size == 1 {
			b.WriteString(strings.Trim(strconv.QuoteToASCII(text[:size]), `"`))
		} else {
			b.WriteRune(r)
		}
		text = text[size:]
	}
	return b.String()
}

func unsafe(r rune) bool {
	return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp)
}

// Printf prints one line, made Safe.
func Printf(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, Safe(fmt.Sprintf(format, args...)))
}

// JSON prints v for scripts.
func JSON(w io.Writer, v any) error {
	enc := json.NewEncoder(w)
	enc.SetIndent("", "  ")
	return enc.Encode(v)
}

// A Table lines up Safe cells under a header.
type Table struct {
	rows  [][]string
	right []bool
	// flushed holds the widths of the rows that Flush has printed.
	flushed []int
}

// NewTable returns a table with these headings. One that begins with > is of a
// column that is aligned to the right.
func NewTable(headings ...string) *Table {
	t := &Table{rows: [][]string{nil}}
	for _, h := range headings {
		h, right := strings.CutPrefix(h, ">")
		t.rows[0], t.right = append(t.rows[0], h), append(t.right, right)
	}
	return t
}

// Row adds a row. Cells that it leaves out are empty.
func (t *Table) Row(cells ...any) {
	row := make([]string, len(t.right))
	for i, cell := range cells {
		row[i] = Safe(fmt.Sprint(cell))
	}
	t.rows = append(t.rows, row)
}

// Len returns the number of rows below the header.
func (t *Table) Len() int { return len(t.rows) - 1 }

// Write prints the table, without the columns that are empty in every row.
func (t *Table) Write(w io.Writer) error { return t.write(w, make([]int, len(t.right))) }

// Flush prints the rows so far and forgets them, for a table that is too long to hold. It
// prints every column, for a later row may fill it. A column widens if a later row needs that.
func (t *Table) Flush(w io.Writer) error {
	widths := make([]int, len(t.right))
	for i, heading := range t.rows[0] {
		widths[i] = len(heading)
	}
	err := t.write(w, widths)
	t.rows, t.flushed = t.rows[:1], widths
	return err
}

func (t *Table) write(w io.Writer, widths []int) error {
	rows := t.rows
	if t.flushed != nil {
		rows = rows[1:]
		copy(widths, t.flushed)
	}
	for _, row := range t.rows[1:] {
		for i, cell := range row {
			if cell != "" {
				widths[i] = max(widths[i], uniseg.StringWidth(cell), len(t.rows[0][i]))
			}
		}
	}
	out := bufio.NewWriter(w)
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			pad := strings.Repeat(" ", max(0, widths[i]-uniseg.StringWidth(cell)))
			switch {
			case widths[i] == 0 && t.Len() > 0:
			case t.right[i]:
				line.WriteString(pad + cell + "  ")
			default:
				line.WriteString(cell + pad + "  ")
			}
		}
		fmt.Fprintln(out, strings.TrimRight(line.String(), " "))
	}
	return out.Flush()
}
