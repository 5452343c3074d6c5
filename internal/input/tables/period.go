package tables

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// This file reads the unit of time that a heading gives to the bare numbers under it.

const milliseconds = "ms"

// timeUnits turns a unit in a heading into the one that a cell would have.
var timeUnits = map[string]string{
	"ms": milliseconds, "msec": milliseconds, "msecs": milliseconds, "millis": milliseconds, "millisec": milliseconds, "millisecs": milliseconds,
	"millisecond": milliseconds, "milliseconds": milliseconds,
	"s": "s", "sec": "s", "secs": "s", "second": "s", "seconds": "s",
	"min": "min", "mins": "min", "minute": "min", "minutes": "min",
	"h": "h", "hr": "h", "hrs": "h", "hour": "h", "hours": "h",
}

var (
	periodHeading = regexp.MustCompile(`^((?:rolling|counting)?(?:timer|time)?(?:period|interval|window|frame|duration)?(?:length)?)(?:in)?(.*)$`)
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
	return strings.ContainsFunc(period, unicode.IsDigit) && !strings.Contains(period, ":") &&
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
}

func newPeriodColumn(heading string) *periodColumn {
	key := sheet.HeadingKey(heading)
	unit, isPeriod := periodUnit(key)
	return &periodColumn{unit: unit, unsure: isPeriod && unit == "" && !strings.Contains(key, "period")}
}

// warn says how the current row's period was read, if it could have been meant otherwise.
func (c *periodColumn) warn(t *sheet.Table, read rule.Period) {
	bare := isBare(t.Text(secondsColumn))
	if c.unsure && bare {
		c.unsure = false
		t.Warnf("column %s states no unit, so its numbers are read as seconds: add (s) or (ms) to the heading", sheet.Quote(t.Heading(secondsColumn)))
	}
	if c.unit != milliseconds || !bare { // milliseconds have no decimals, so their mark is in no doubt
		t.WarnOfPeriod(secondsColumn, read)
	}
}
