package tables

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file finds the names of targets on the lines around a grid.
//
// A name is sure if it is a known target, or if Business Unit or Group plainly labels it. Any other is a guess, since titles
// and other entries of a form begin with the same words. A guess counts only where nothing sure names the grid.

// A gridName is a name on a line. It is "" where the form asks for one that is left blank.
type gridName struct {
	text  string
	guess bool
}

// A nameList holds the names above a grid, each once.
type nameList struct {
	names  []string
	folded map[string]bool
	line   int // of the last
}

func (l *nameList) add(name string, line int) {
	if l.folded == nil {
		l.folded = map[string]bool{}
	}
	if !l.has(name) {
		l.names, l.folded[rule.Fold(name)] = append(l.names, name), true
	}
	l.line = line
}

func (l *nameList) has(name string) bool { return l.folded[rule.Fold(name)] }

func targetKey(cell string) string {
	return strings.TrimSuffix(strings.Trim(sheet.HeadingKey(cell), "=."), "name")
}

// isTargetWord reports whether a cell says that a target's name is under it or beside it.
func isTargetWord(cell string) bool {
	key, c := targetKey(cell), limitsLayout.Columns[targetColumn]
	return key == c.Name || slices.Contains(c.Aliases, key) || hasWord("businessunitid buid bugroup businessunitgroup", key)
}

var isCodeLabel = whole(`(businessunit|bu|group)(acronym|code|mnemonic|no|number|\(s\))`)

// nameLabel reports whether a cell labels a name. A loose label, such as Program or Business Unit Code, may label something else.
func nameLabel(cell string) (is, loose bool) {
	if key := targetKey(cell); isCodeLabel(key) || hasWord("unit program", key) {
		return true, true
	}
	return isTargetWord(cell), false
}

// proseWords show that "Business Unit …" goes on as a title or a sentence, and not with a name.
const proseWords = "limit limits threshold thresholds setting settings parameters configuration setup template example sample information " +
	"risk protection form request level name names is are must may and or of for the date overview summary details " + remarkWords

// looksLikeName takes a word with a digit in it for a code, so RISK1 is a name though Risk is none.
func looksLikeName(text string) bool {
	words := strings.Fields(text)
	prose := slices.ContainsFunc(words, func(word string) bool { return !hasDigit(word) && hasWord(proseWords, sheet.Words(word)...) })
	return len(words) <= 4 && !strings.Contains(text, ":") && !prose && !isTimeUnit(text)
}

var (
	nameWithoutMark = regexp.MustCompile(`(?i)^(?:business[ _-]?unit(?: name)?|bu|group(?: name)?|target|unit|program)\s+(?:[-–—]\s*)?(.*)$`)
	nextLabel       = regexp.MustCompile(`(?i)[\s,;|]+((?:business unit|group|` + strings.ReplaceAll(fieldWords, " ", "|") + `)(?: \pL+){0,2}|\pL+):(?:\s|$)`)
)

// entries returns a line's cells, with each such as "Business Unit: BD1  Member: Acme" cut into its entries.
func entries(cells []string, known func(string) bool) (cut []string) {
	for _, cell := range cells {
		for {
			at := strings.IndexByte(cell, ':') + 1
			if at == 0 || known(strings.TrimSpace(cell[at:])) {
				break
			}
			m := nextLabel.FindStringSubmatchIndex(cell[at:])
			if m == nil {
				break
			}
			cut, cell = append(cut, cell[:at+m[0]]), cell[at+m[2]:]
		}
		cut = append(cut, cell)
	}
	return cut
}

func isMarket(cell string) bool {
	_, ok := markets[punctuation.Replace(sheet.Key(cell))]
	return ok
}

// namesOnLine returns the names that a line gives after words such as Business Unit.
func (r *limitsReader) namesOnLine(cells []string) (names []gridName) {
	cells = entries(cells, r.known)
	open, first := false, true // open: the cells that follow are names
	for at, cell := range cells {
		if cell == "" {
			continue
		}
		beside := open && names[len(names)-1].text == ""
		isLabel, loose := nameLabel(cell)
		name, inCell := r.nameInCell(cell, cellAt(cells, at+1), first)
		switch {
		case beside && (r.known(cell) || isTargetWord(cells[at-1]) && !strings.HasSuffix(cell, ":") && !isLabel && !hasWord(fieldWords, sheet.Key(cell)) && !strings.Contains(cell, ": ")):
			names[len(names)-1].text = cell
		case isLabel:
			names, open = append(names, gridName{guess: loose}), true
		case inCell:
			names, open = append(names, name), true
		case !open, isField(cell), strings.Contains(cell, ":"), strings.HasPrefix(cell, "("), !beside && len(strings.Fields(cell)) > 2:
			open = false
		case beside:
			names[len(names)-1].text = cell
		case r.known(cell) || !isMarket(cell):
			names = append(names, gridName{cell, r.listed || names[len(names)-1].guess})
		}
		first = false
	}
	for i := range names {
		names[i] = r.settle(names[i])
	}
	return slices.DeleteFunc(names, func(n gridName) bool { return n.guess && !looksLikeName(n.text) })
}

// nameInCell reads "Business Unit: BD1". Without the colon it must begin its line, and a value in the next cell shows it to be
// a label such as Business Unit Type.
func (r *limitsReader) nameInCell(cell, next string, first bool) (name gridName, ok bool) {
	if at := strings.IndexAny(cell, ":="); at > 0 {
		if is, loose := nameLabel(cell[:at]); is {
			return gridName{strings.TrimSpace(cell[at+1:]), loose}, true
		}
	}
	m := nameWithoutMark.FindStringSubmatch(cell)
	if m == nil || !first {
		return name, false
	}
	isLabel := next != "" && !hasDigit(m[1]) && !isField(next) && !isMarket(next) && !strings.Contains(next, ":")
	return gridName{m[1], true}, r.known(m[1]) || !isLabel && looksLikeName(m[1])
}

// settle takes off a market in brackets, turns a line of dots into a blank, and makes a known name sure.
func (r *limitsReader) settle(name gridName) gridName {
	if before, rest, ok := strings.Cut(name.text, " ("); ok && isMarket(rest) && !r.known(name.text) {
		name.text = strings.TrimSpace(before)
	}
	if r.known(name.text) {
		name.guess = false
	} else if isBlank(name.text) || strings.Trim(name.text, ".… ") == "" {
		name.text = ""
	}
	return name
}
