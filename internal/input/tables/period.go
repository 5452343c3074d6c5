package tables

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file reads the unit of time that a heading gives to the bare numbers under it.

const milliseconds = "ms"

// timeUnits turns a unit in a heading into the one that a cell would have. It is not the list of a cell's
// units, because in a heading m may mean millions, and std a standard.
var timeUnits = map[string]string{
	"ms": milliseconds, "msec": milliseconds, "msecs": milliseconds, "millis": milliseconds, "millisec": milliseconds, "millisecs": milliseconds,
	"millisecond": milliseconds, "milliseconds": milliseconds,
	"s": "s", "sec": "s", "secs": "s", "second": "s", "seconds": "s",
	"min": "min", "mins": "min", "minute": "min", "minutes": "min",
	"h": "h", "hr": "h", "hrs": "h", "hour": "h", "hours": "h",
}

// isTimeUnit reports whether a word in lower case is a unit of time, even one that no period may be written in.
func isTimeUnit(word string) bool {
	return timeUnits[word] != "" || sheet.IsPeriodUnit(word) || longAndShortUnits[word]
}

var longAndShortUnits = map[string]bool{
	"us": true, "µs": true, "micros": true, "microsecond": true, "microseconds": true,
	"ns": true, "nanos": true, "nanosecond": true, "nanoseconds": true, "week": true, "weeks": true, "months": true,
}

var (
	periodHeading = regexp.MustCompile(`^((?:rolling|counting)?(?:timer|time)?(?:period|interval|window|frame|duration)?(?:length)?)(?:in)?(.*)$`)
	clockForm     = regexp.MustCompile(`^(?:hh?mm(?:ss)?|mm?ss)$`)
	brackets      = strings.NewReplacer("(", "", ")", "", "[", "", "]", "", ",", "", ".", "", "/", "", ":", "")
)

// periodUnit reads a heading such as "Time Interval (ms)", as sheet.Key spells it. unit is empty if it states none.
func periodUnit(key string) (unit string, isPeriod bool) {
	m := periodHeading.FindStringSubmatch(brackets.Replace(key))
	if m == nil {
		return "", false
	}
	what, unit := m[1], timeUnits[m[2]]
	switch {
	case m[2] == "":
		return "", what != "" && !hasWord("time rolling counting length frame duration", what)
	case clockForm.MatchString(m[2]): // as in "Period (h:mm)". Such cells carry their own unit
		return "", what != "" && what != "time"
	case what == "": // alone, "Min" is a minimum and "Hour" a time of day
		return unit, unit != "" && !hasWord("s second min minute h hr hour", m[2])
	case m[2] == "s" && !strings.ContainsAny(key, "(["): // a plural, such as "Periods"
		return "", what != "time"
	}
	return unit, unit != ""
}

func isPeriodHeading(key string) bool {
	_, isPeriod := periodUnit(key)
	return isPeriod
}

// isBare reports whether a period is a number with no unit of its own.
func isBare(period string) bool {
	return hasDigit(period) && !strings.Contains(period, ":") &&
		!strings.ContainsFunc(period, func(r rune) bool { return unicode.IsLetter(r) && r != 'e' && r != 'E' })
}

// withUnit gives a bare number the unit of its heading. A cell's own unit stands.
func withUnit(period, unit string) string {
	if unit == "" || unit == "s" || !isBare(period) {
		return period
	}
	return period + " " + unit
}

// A periodColumn is what the heading of a limits table's periods says of them.
type periodColumn struct {
	unit string
	// unsure is set for a heading such as "Time Interval", which other systems fill with milliseconds.
	unsure bool
	// bare is the first period that is a number with no unit of its own, and bareLine is its line.
	bare     string
	bareLine int
}

func newPeriodColumn(heading string) *periodColumn {
	key := sheet.HeadingKey(heading)
	unit, isPeriod := periodUnit(key)
	return &periodColumn{unit: unit, unsure: isPeriod && unit == "" && (!strings.Contains(key, "period") || strings.Contains(key, ":"))}
}

// warn says how the current row's period was read, if it could have been meant otherwise.
func (c *periodColumn) warn(t *sheet.Table, read rule.Period) {
	bare := isBare(t.Text(secondsColumn))
	if bare && c.bare == "" {
		c.bare, c.bareLine = t.Text(secondsColumn), t.Line()
	}
	if c.unsure && bare {
		c.unsure = false
		t.Warnf("column %s states no unit, so its numbers are read as seconds: add (s) or (ms) to the heading", sheet.Quote(t.Heading(secondsColumn)))
	}
	if c.unit != milliseconds || !bare { // milliseconds have no decimals, so their mark is in no doubt
		t.WarnOfPeriod(secondsColumn, read)
	}
}

// checkNotes refuses a table whose titles or comments give its bare figures another meaning than the one in which they were read.
// A heading that states seconds is nearer to the figures than a note is, so there the note only gets a warning.
func (c *periodColumn) checkNotes(t *sheet.Table) error {
	var faults []error
	for _, note := range t.Notes() {
		text := noteText(note.Cells)
		if err := checkScale(text); err != nil {
			faults = append(faults, t.ErrorAt(note.Line, err))
		}
		switch unit := unitOfNote(text); {
		case unit == "" || c.bare == "" || c.unit != "" && c.unit == timeUnits[sheet.Key(unit)]:
		case c.unit != "":
			t.WarnAt(note.Line, fmt.Sprintf("the note speaks of %s, but bare periods are read in the unit of their heading %s", unit, sheet.Quote(t.Heading(secondsColumn))))
		default:
			return t.ErrorAt(c.bareLine, fmt.Errorf("the period %s would be read as seconds, but line %d says that periods are in %s: write the unit in the heading, as in Period (s) or Period (min)",
				sheet.Quote(c.bare), note.Line, unit))
		}
	}
	return errors.Join(faults...)
}
