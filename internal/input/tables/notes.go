package tables

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file looks in titles and notes for what changes the figures of a table or a grid.
// A note is never obeyed, since prose can be misunderstood. It only makes a figure an error.

// noteText joins a line's cells. It leaves out the words of a cell in doubt, which are ours.
func noteText(cells []string) string {
	var filled []string
	for _, cell := range cells {
		if cell != "" {
			filled = append(filled, sheet.Shown(cell))
		}
	}
	return strings.Join(filled, ", ")
}

const timeNouns = "timer timers time times timescale timebase period periods interval intervals window windows duration durations resolution"

var noteToken = regexp.MustCompile(`\pL+|[0-9]+|[(),:=]`)

// unitOfNote returns a unit of time other than seconds that text names as a unit, or "".
// "In minutes", "(ms)" and "Timers: hours" do. "Allow 24 hours", "trading hours" and "Ms Smith" do not.
func unitOfNote(text string) string {
	written := noteToken.FindAllString(strings.ReplaceAll(text, "[", "("), -1)
	words := make([]string, len(written))
	for i, word := range written {
		words[i] = strings.ToLower(word)
	}
	isUnit := func(word string) bool { return len(word) > 1 && word != "day" && word != "us" && isTimeUnit(word) }
	if !slices.ContainsFunc(words, isUnit) {
		return ""
	}
	isMark := func(word string) bool { return strings.Contains("(),:=", word) } // so is the edge of the line
	ofTime := hasWord(timeNouns, words...)
	onlyUnits := !slices.ContainsFunc(words, func(word string) bool { return !isUnit(word) && !isMark(word) })
	afterSeconds := false
	for i, word := range words {
		before, after := cellAt(words, i-1), cellAt(words, i+1)
		lead := before // the word that introduces it
		if isMark(before) {
			lead = cellAt(words, i-2)
		}
		switch {
		case !isUnit(word), hasDigit(before), hasWord("a an one not", before): // a length of time is no unit
		case timeUnits[word] == "s":
			afterSeconds = true
		case len(word) <= 3 && written[i] != word && (!ofTime || !isMark(after) || !hasWord("in are unit units "+timeNouns, lead)): // initials, or a title before a name
		case word == "min" && before != "in" && !isMark(after): // a minimum
		case hasWord("in are", before), before == "(" && after == ")", hasWord(timeNouns, before):
			return written[i]
		case afterSeconds: // as in "in seconds, unless marked ms"
		case hasWord("hour hours days week weeks months", word) && (!isMark(before) || !ofTime || hasDigit(strings.Join(words[i:], ""))): // as in "Hours: 9 to 5"
		case ofTime, onlyUnits, hasWord("unit units", words[0]):
			return written[i]
		}
	}
	return ""
}

var scaleOfNote = regexp.MustCompile(`(?i)(?:^\W*|\b(?:all|figures?|limits?|thresholds?|values?|numbers?|amounts?|counts?|volumes?|orders|contracts)\b.*)` +
	`(?:\bin |\()(?:thousands|millions|['’]?000['’]?s?)\b`)

// checkScale refuses a note that says that the figures are in thousands or millions.
func checkScale(text string) error {
	if lower := strings.ToLower(text); (strings.Contains(lower, "000") || strings.Contains(lower, "thousands") || strings.Contains(lower, "millions")) && scaleOfNote.MatchString(text) {
		return fmt.Errorf("%s seems to scale the limits, which are read as they are written: write each figure out in full, and remove the note", sheet.Quote(text))
	}
	return nil
}
