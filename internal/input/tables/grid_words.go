package tables

import (
	"regexp"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file knows the kinds of line in the circular's grid by their words.

// A part is one of the three rows that a grid has for each measure.
type part uint8

const (
	limitPart part = iota
	timerPart
	actionPart
)

// The circular's words, as messages and exports spell them.
var (
	bookTitles    = [...]string{rule.Simple: "Simple Instrument", rule.Complex: "Standard Combo", rule.Stock: "Stock Combo"}
	measureTitles = [...]string{orders: "Max Order Count", contracts: "Max Trade Volume"}
	partTitles    = [...]string{timerPart: " Timer", actionPart: " Action"}
)

// A rowLabel is what the first cell of a grid's row says.
type rowLabel struct {
	measure measure
	part    part
	unit    string // of a timer's bare numbers
	short   bool   // it says only Timer or Action, and goes with the measure above it
}

func (l rowLabel) String() string { return measureTitles[l.measure] + partTitles[l.part] }

var labelForm = regexp.MustCompile(`^(max(?:imum)?\.?)?(ordercount|tradevolume)?[/:,]?(.*)$`)

func parseLabel(cell string) (l rowLabel, ok bool) {
	m := labelForm.FindStringSubmatch(sheet.HeadingKey(cell))
	if m == nil || m[1] != "" && m[2] == "" || strings.HasPrefix(cell, "#") {
		return l, false
	}
	l.measure, l.short = measures[m[2]], m[2] == ""
	rest := brackets.Replace(m[3])
	switch {
	case hasWord("limit threshold orders contracts", rest), rest == "":
		return l, !l.short
	case rest == "action":
		l.part = actionPart
		return l, true
	case l.short && !strings.HasPrefix(rest, "timer"):
		return l, false
	}
	l.part = timerPart
	l.unit, ok = periodUnit(m[3])
	return l, ok
}

// findLabel returns the place of the first cell that is a row's label in full, or -1.
func findLabel(cells []string) int {
	return slices.IndexFunc(cells, func(cell string) bool {
		l, ok := parseLabel(cell)
		return ok && !l.short
	})
}

// isGridRow reports whether a line has a row's label and then a figure, as a line of a glossary has not.
func isGridRow(cells []string) bool {
	at := findLabel(cells)
	return at >= 0 && slices.ContainsFunc(cells[at+1:], isFigure)
}

var figureForm = regexp.MustCompile(`^[0-9][0-9.,' ]*\pL{0,12}$`)

// isFigure reports whether a cell looks like a limit, a period or an action.
func isFigure(cell string) bool {
	_, isAction := actions[punctuation.Replace(sheet.Key(cell))]
	return isAction || figureForm.MatchString(cell)
}

func bookOf(heading string) (rule.Book, bool) {
	book, ok := books[punctuation.Replace(sheet.HeadingKey(heading))]
	return book, ok
}

func isCorner(heading string) bool { return hasWord("threshold thresholds", sheet.HeadingKey(heading)) }

// isGridHeader reports whether a line heads two books, or one beside Threshold.
func isGridHeader(cells []string) bool {
	headed := map[rule.Book]bool{}
	for _, cell := range cells {
		if book, ok := bookOf(cell); ok {
			headed[book] = true
		}
	}
	return len(headed) > 1 || len(headed) == 1 && slices.ContainsFunc(cells, isCorner)
}

// isTargetWord reports whether a cell says that a target's name is under it or beside it.
func isTargetWord(cell string) bool {
	key := strings.TrimSuffix(strings.Trim(sheet.HeadingKey(cell), "=."), "name")
	c := limitsLayout.Columns[targetColumn]
	return key == c.Name || slices.Contains(c.Aliases, key) || hasWord("businessunitid buid bugroup businessunitgroup", key)
}

// fieldWords begin the other lines of a form's head and foot.
const fieldWords = "member firm market exchange date name title account requested approved submitted authorized authorised prepared " + remarkWords

// isField reports whether a cell labels some other entry of a form, such as "Member:" or "Requested by".
func isField(cell string) bool {
	words := sheet.Words(cell)
	return strings.HasPrefix(cell, "#") || strings.HasPrefix(cell, "*") || len(words) > 0 && hasWord(fieldWords, words[0])
}

// proseWords show that "Business Unit …" goes on as a title or a sentence, and not with a name.
const proseWords = "limit limits threshold thresholds setting settings parameters risk protection form request level name names " +
	"is are must may and or of for the date overview summary details " + remarkWords

var nameWithoutMark = regexp.MustCompile(`(?i)^(?:business[ _-]?unit(?: name)?|bu|group(?: name)?|target|unit|program)\s+(?:([-–—])\s*)?(.*)$`)

// nameInCell reads "Business Unit: BD1". Without the colon, the rest must be a known target or look like a name.
func nameInCell(cell string, known func(string) bool) (name string, ok bool) {
	if at := strings.IndexAny(cell, ":="); at > 0 && isTargetWord(cell[:at]) {
		return strings.TrimSpace(cell[at+1:]), true
	}
	m := nameWithoutMark.FindStringSubmatch(cell)
	if m == nil {
		return "", false
	}
	return m[2], known(m[2]) || len(strings.Fields(m[2])) <= 3 && !strings.Contains(m[2], ":") && !hasWord(proseWords, sheet.Words(m[2])...)
}

// namesOnLine returns the names that a line gives after words such as Business Unit. A name that is left blank is "".
func namesOnLine(cells []string, known func(string) bool) (names []string) {
	open, first := false, true // open: the cells that follow are names
	for at, cell := range cells {
		beside := open && names[len(names)-1] == ""
		name, inCell := nameInCell(cell, known)
		switch {
		case cell == "":
			continue
		case beside && (known(cell) || isTargetWord(cells[at-1]) && !strings.HasSuffix(cell, ":") && !isTargetWord(cell) && !hasWord(fieldWords, sheet.Key(cell))):
			names[len(names)-1] = cell
		case isTargetWord(cell):
			names, open = append(names, ""), true
		case inCell && (first || strings.Contains(cell, ":")):
			names, open = append(names, name), true
		case !open, isField(cell), strings.Contains(cell, ":"), strings.HasPrefix(cell, "("), !beside && len(strings.Fields(cell)) > 2:
			open = false
		case beside:
			names[len(names)-1] = cell
		default:
			names = append(names, cell)
		}
		first = false
	}
	for i, name := range names {
		if !known(name) && (isBlank(name) || strings.Trim(name, ".… ") == "") {
			names[i] = ""
		}
	}
	return names
}

var (
	// noteOfUnit finds a note that gives the timers a unit, and noteOfMore one that says what no grid can.
	noteOfUnit = regexp.MustCompile(`(?i)\b(?:timers?|times|periods?|intervals?)\b.*\bin (milliseconds|ms|msec|minutes|hours)\b`)
	noteOfMore = regexp.MustCompile(`(?i)^(?:effective|valid|expir|start date|end date|until)|\bin (?:thousands|millions)\b`)
)
