package sheet

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// This file accounts for the columns and the lines of a table that its layout does not read.

// An Extra is a cell that holds something, in a column that is not read.
type Extra struct {
	At      int    // its place in the row, from 0
	Heading string // empty if it has none
	Value   string
}

// ColumnName returns a column as messages name it: by its heading or, with none, by its number.
func ColumnName(at int, heading string) string {
	if heading == "" {
		return fmt.Sprintf("%d (no heading)", at+1)
	}
	return Quote(heading)
}

// Extras returns those of the current row.
func (t *Table) Extras() (extras []Extra) {
	for at, cell := range t.cells {
		if len(trim(cell)) > 0 && !slices.Contains(t.index, at) {
			heading := t.ignored[at]
			t.ignored[at] = heading // a column with no heading is named only once it has a value
			if t.book != nil {      // a cell in doubt, such as a date, is judged by what it stores
				cell = bytes.TrimPrefix(cell, []byte(refusalMark))
			}
			extras = append(extras, Extra{at, heading, unescape(Text(cell), t.book != nil)})
		}
	}
	return extras
}

// WarnOfIgnored gives one warning that names every column that was not read. It follows the last row.
func (t *Table) WarnOfIgnored() {
	if len(t.ignored) > 0 {
		t.WarnAt(t.headerLine, strings.Join(append([]string{Ignored(t.ignored)}, t.advice...), "; "))
	}
}

// Ignored says that columns are ignored. It is given their headings, by place.
func Ignored(headings map[int]string) string {
	var names []string
	for _, at := range slices.Sorted(maps.Keys(headings)) {
		names = append(names, ColumnName(at, headings[at]))
	}
	if len(names) == 1 {
		return "column " + names[0] + " is ignored"
	}
	return "columns " + strings.Join(names[:len(names)-1], ", ") + " and " + names[len(names)-1] + " are ignored"
}

// advise gives a warning about an ignored column or, where one warning will name them all, keeps a clause for it.
func (t *Table) advise(warning, clause string) {
	if t.layout.Accounted {
		t.advice = append(t.advice, clause)
	} else {
		t.Warnf("%s", warning)
	}
}

// checkRepeat refuses a repeat of the header in which a column has become another, as when a table in
// milliseconds is pasted under one in seconds. The current row is one that would be passed over.
func (t *Table) checkRepeat() error {
	if !t.layout.Accounted || len(t.cells) < 2 {
		return nil
	}
	keys := headingKeys(t.cells)
	for i, c := range t.layout.Columns {
		if c.Need == Required && HeadingKey(t.Text(i)) != t.headings[t.index[i]] {
			return nil
		}
	}
	for at, key := range keys {
		var was string
		if at < len(t.headings) {
			was = t.headings[at]
		}
		both := func(c Column) bool { return c.named(key) && c.named(was) }
		read := slices.Contains(t.index, at) || slices.ContainsFunc(t.layout.Columns, func(c Column) bool { return c.find([]string{key}) != nil })
		switch {
		case key == "" || key == was || slices.ContainsFunc(t.layout.Columns, both):
		case read:
			return RowError{t.Errorf("the header comes again, but column %d is now %s: expected the headings of line %d", at+1, Quote(Text(t.cells[at])), t.headerLine)}
		default:
			t.ignored[at] = Text(t.cells[at])
		}
	}
	return nil
}

// A Note is a title above the header, or a comment among the rows.
type Note struct {
	Line  int
	Cells []string
}

// maxNotes bounds the memory of a table that is mostly comments.
const maxNotes = 1000

// Notes returns the first of those that were passed over so far, if the layout is Accounted.
func (t *Table) Notes() []Note { return t.notes }

func (t *Table) addNote(line int, cells []string) {
	if t.layout.Accounted && len(t.notes) < maxNotes {
		t.notes = append(t.notes, Note{line, cells})
	}
}
