package sheet

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// Need says how much a table needs a column.
type Need uint8

// The needs. A Usual column may be left out, but its absence changes what the
// table means, so a heading that looks like a misspelling of it is an error.
// The same goes for a Rare one, which most tables do without.
const (
	Optional Need = iota
	Rare
	Usual
	Required
)

// A Column is one that a reader looks for.
type Column struct {
	Name    string
	Aliases []string // other headings for it, as Key spells them
	// Also, if set, accepts further headings, as Key spells them. The name and the aliases hide those.
	Also func(key string) bool
	// Hints are words for what the column holds. A heading that has one of them and is ignored gets a warning.
	Hints  []string
	Need   Need
	Number bool // holds numbers, which may show how the file writes them
	Figure bool // holds numbers that may have a unit, such as periods
	Names  bool // holds names
	Time   bool // holds times, which a workbook stores as numbers of days
}

// A Layout describes one kind of table.
type Layout struct {
	Name     string // also the name of its sheet in a workbook of several
	Columns  []Column
	MaxBytes int64 // once unzipped; 0 for a table that is streamed
	// Accounted says that the reader answers for every column: it looks at Extras, and calls WarnOfIgnored.
	Accounted bool
}

// named reports whether key is the column's name or an alias, which all mean the same.
func (c Column) named(key string) bool { return key == c.Name || slices.Contains(c.Aliases, key) }

// find returns the positions of the headings that name the column. Its own
// name hides its aliases.
func (c Column) find(keys []string) []int {
	var exact, alias, also []int
	for i, key := range keys {
		if key == c.Name {
			exact = append(exact, i)
		} else if slices.Contains(c.Aliases, key) {
			alias = append(alias, i)
		} else if c.Also != nil && c.Also(key) {
			also = append(also, i)
		}
	}
	switch {
	case exact != nil:
		return exact
	case alias != nil:
		return alias
	}
	return also
}

func headingKeys(cells [][]byte) []string {
	keys := make([]string, len(cells))
	for i, cell := range cells {
		keys[i] = HeadingKey(Text(cell))
	}
	return keys
}

// HeadingKey is Key without the marks that forms put around a heading.
func HeadingKey(heading string) string { return strings.Trim(Key(heading), "#*:") }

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

// A headerSearch remembers the row that came nearest to being the header.
type headerSearch struct {
	found, line int
	missing     []string
	headings    string
	longLine    int // a line too long to search past
}

// try is IsHeader for a search, which must say what was missing if no line is the header.
func (h *headerSearch) try(layout *Layout, cells [][]byte, line int) bool {
	keys, found := headingKeys(cells), 0
	var missing []string
	for _, c := range layout.Columns {
		if c.find(keys) != nil {
			found++
		} else if c.Need == Required {
			missing = append(missing, c.Name)
		}
	}
	if found > h.found {
		texts := make([]string, len(cells))
		for i, cell := range cells {
			texts[i] = Text(cell)
		}
		h.found, h.line, h.missing, h.headings = found, line, missing, strings.Join(texts, ",")
	}
	return missing == nil
}

func (h *headerSearch) failure(t *Table) error {
	var names []string
	for _, c := range t.layout.Columns {
		if c.Need >= Usual {
			names = append(names, c.Name)
		}
	}
	expected := strings.Join(names, ",")
	if h.found == 0 {
		return fmt.Errorf("%s: found no header in the first %d lines: expected the %s table's columns %s",
			t.src.name, maxTitleRows, t.layout.Name, expected)
	}
	return t.ErrorAt(h.line, fmt.Errorf("the header %s has no column %s: expected %s",
		Quote(h.headings), strings.Join(h.missing, " or "), expected))
}

// bind ties each of the layout's columns to its place in the header.
func (t *Table) bind(header [][]byte, line int) error {
	t.line, t.headings = line, headingKeys(header)
	t.index = make([]int, len(t.layout.Columns))
	for i, c := range t.layout.Columns {
		switch at := c.find(t.headings); len(at) {
		case 0:
			t.index[i] = maxColumns
		case 1:
			t.index[i] = at[0]
		default:
			return t.Errorf("columns %d (%s) and %d (%s) could both be %s: remove or rename one",
				at[0]+1, Quote(Text(header[at[0]])), at[1]+1, Quote(Text(header[at[1]])), c.Name)
		}
	}
	var ignored []string
	t.headerLine, t.ignored = line, map[int]string{}
	for at, key := range t.headings {
		t.written = append(t.written, Text(header[at]))
		if key != "" && !slices.Contains(t.index, at) {
			ignored, t.ignored[at] = append(ignored, t.written[at]), t.written[at]
		}
	}
	return t.checkAbsent(ignored)
}

// checkAbsent looks among the ignored headings for a column that is absent.
func (t *Table) checkAbsent(ignored []string) error {
	for i, c := range t.layout.Columns {
		near := ""
		if !t.Has(i) {
			near = resembling(c.Name, ignored)
		}
		for _, heading := range ignored {
			if near == "" && slices.ContainsFunc(Words(heading), func(word string) bool { return slices.Contains(c.Hints, word) }) {
				t.advise(fmt.Sprintf("column %s is ignored: what it holds counts only in one column named %s", Quote(heading), c.Name),
					fmt.Sprintf("what %s holds counts only in one column named %s", Quote(heading), c.Name))
			}
		}
		switch {
		case t.Has(i) || ignored == nil:
		case near != "" && c.Need != Optional:
			return t.Errorf("unknown column %s: expected %s, or a heading less like it", Quote(near), c.Name)
		case near != "":
			t.advise(fmt.Sprintf("column %s is ignored; did you mean %s?", Quote(near), c.Name), fmt.Sprintf("for %s, did you mean %s?", Quote(near), c.Name))
		case c.Need == Usual:
			t.advise(fmt.Sprintf("there is no column %s, and these are ignored: %s", c.Name, Quote(strings.Join(ignored, ","))), "there is no column "+c.Name)
		}
	}
	return nil
}

// resembling returns a heading that has name as one of its words, or that
// begins as name does and is a likely mistyping of it.
func resembling(name string, headings []string) string {
	var alike []string
	for _, heading := range headings {
		if slices.Contains(Words(heading), name) {
			return heading
		}
		if strings.HasPrefix(Key(heading), name[:1]) {
			alike = append(alike, heading)
		}
	}
	return rule.Nearest(name, alike)
}

// Words returns the runs of letters in a heading, in lower case.
func Words(heading string) []string {
	return strings.FieldsFunc(strings.ToLower(heading), func(r rune) bool { return !unicode.IsLetter(r) })
}
