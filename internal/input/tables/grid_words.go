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
	short   bool   // it says only Timer, Time Period or Action, and goes with the measure above it
}

func (l rowLabel) String() string { return measureTitles[l.measure] + partTitles[l.part] }

var labelForm = regexp.MustCompile(`^(max(?:imum)?\.?)?(ordercount|tradevolume)?[/:,]?(.*)$`)

var shortTimer = regexp.MustCompile(`^(?:time|period|interval|window)`)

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
	case l.short && !shortTimer.MatchString(rest):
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

var figureForm = regexp.MustCompile(`^\p{Sc}?[0-9][0-9.,' ]*(?:%|[\pL/]{0,12})$`)

// isFigure reports whether a cell looks like a limit, a period, a percentage or an action.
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

const (
	// remarkWords head a column that is written for people.
	remarkWords = "note notes comment comments remark remarks description desc reason rationale justification contact email mail phone tel " +
		"signature signed manager requester requestor approver author ticket ref reference"
	// pastWords head a figure that is given for comparison.
	pastWords = "old previous prev prior former was current default peak observed actual average usage used utilisation utilization id by " +
		"updated changed modified reviewed"
)

// fieldWords begin the other lines of a form's head and foot.
const fieldWords = "member firm market exchange date name title account requested approved submitted authorized authorised prepared " + remarkWords

// isField reports whether a cell labels some other entry of a form, such as "Member:" or "Requested by".
func isField(cell string) bool {
	words := sheet.Words(cell)
	return strings.HasPrefix(cell, "#") || strings.HasPrefix(cell, "*") || len(words) > 0 && hasWord(fieldWords, words[0])
}

// isUnitOfFigure reports a word such as orders or seconds, which says what a figure counts and is no name.
func isUnitOfFigure(cell string) bool {
	key, _, _ := strings.Cut(sheet.Key(cell), "/")
	_, isMeasure := measures[key]
	return isMeasure || hasWord("count lots", key) || isTimeUnit(key) && (len(key) > 3 || cell != strings.ToUpper(cell))
}
