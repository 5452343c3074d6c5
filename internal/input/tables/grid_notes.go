package tables

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file judges the lines of a page that are no rows of a grid. They set nothing, so one that seems meant to is an error or gets a warning.

var noteOfDate = regexp.MustCompile(`(?i)\b(?:effective|takes? effect|valid|expir\w*|until|go.?live|(?:start|end) date)\b`)

// readNote looks in any line but a row, wherever it stands, for what would change the grids.
func (p *gridPage) readNote(cells []string) error {
	text := noteText(cells)
	p.noteUnit(text)
	if hasDigit(text) && !strings.HasPrefix(text, "#") && noteOfDate.MatchString(text) {
		p.lines.Warnf("the date in %s is ignored: a grid applies at once", sheet.Quote(text))
	}
	return checkScale(text)
}

// noteUnit remembers the first text that gives the timers a unit other than seconds.
func (p *gridPage) noteUnit(text string) {
	if unit := unitOfNote(text); unit != "" && p.unitNote == "" {
		p.unitNote = fmt.Sprintf("%s says that timers are in %s", p.lines.Place(), unit)
	}
}

// checkEntries judges each entry of a form, such as "Status: Draft", as it would a column with that heading.
// A unit of time is left to readNote, since it does no harm to timers that have their own.
func (p *gridPage) checkEntries(filled []string) error {
	if strings.HasPrefix(filled[0], "#") || len(filled) == 1 && !strings.Contains(filled[0], ":") || unitOfNote(noteText(filled)) != "" {
		return nil
	}
	filled = entries(filled, p.known)
	for at, cell := range filled {
		label, values := cell, filled[at+1:min(at+2, len(filled))]
		if before, value, _ := strings.Cut(cell, ":"); strings.TrimSpace(value) != "" {
			label, values = before, []string{strings.TrimSpace(value)}
		} else if at == 0 && len(filled) <= 1+len(bookTitles) { // it may be a row, with a value for each book
			values = filled[1:]
		}
		for _, value := range values {
			if s := p.entries.borneOut(nil, sheet.Extra{Heading: label, Value: value}); s != nil && label != "" && !isTargetWord(label) {
				return fmt.Errorf("the row %s is not read, but its %s seems to %s: make the grid say what is meant, and remove the row; start a note with #",
					sheet.Quote(label), sheet.Quote(value), s.seems)
			}
		}
	}
	return nil
}

// checkStray refuses a line that has figures under the books and no known label. One that may be an entry of the form gets a warning at most.
func (p *gridPage) checkStray(cells []string, first string, adjacent, hasName bool) error {
	c := p.columns
	if c == nil {
		return nil
	}
	values, figures := 0, 0
	for _, at := range c.books {
		if cell := cellAt(cells, at); !isBlank(cell) {
			values++
			if isFigure(cell) {
				figures++
			}
		}
	}
	label := cellAt(cells, c.label)
	if c.label < 0 {
		label = cellAt(cells, slices.Max(c.books[:])-len(c.books))
	}
	if values == 0 || strings.HasPrefix(label, "#") || strings.HasPrefix(first, "#") && (label == "" || c.target < 0) {
		return nil
	}
	_, isCount := counts[punctuation.Replace(sheet.Key(label))]
	words := sheet.Words(label)
	likeARow := isCount || len(words) > 0 && len(words) <= 6 && (hasWord("max maximum timer action warn warning", words[0]) || hasWord("timer action count volume", words[len(words)-1]))
	likeALabel := len(words) <= 3 && !hasDigit(label) // and not a sentence that its commas have split
	isEntry := isField(label) || isField(first) && c.target < 0 || noteOfDate.MatchString(first) || hasName && !likeARow
	switch {
	case figures == 0 && unitOfNote(noteText(cells)) != "": // readNote answers for it
	case figures > 1 && (figures == values || !isEntry), !isEntry && (likeARow || figures == 1 && (adjacent || label == "")):
		return fmt.Errorf("unknown row %s: expected %s or %s, each with a Timer and an Action row; start a note with #", sheet.Quote(label), measureTitles[orders], measureTitles[contracts])
	case !isEntry && (adjacent || figures > 0 && likeALabel), !hasName && adjacent && figures == values:
		p.lines.Warnf("the line that begins %s is no row of a grid, and is ignored", sheet.Quote(first))
	}
	return nil
}
