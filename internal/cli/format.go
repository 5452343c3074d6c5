package cli

import (
	"fmt"
	"regexp"
	"strings"
	"time"
)

// Number writes n with commas between its thousands.
func Number[T int | int64 | uint32 | uint64](n T) string {
	s := fmt.Sprint(n)
	for i := len(s) - 3; i > 0 && s[i-1] != '-'; i -= 3 {
		s = s[:i] + "," + s[i:]
	}
	return s
}

// Plural writes a number of things: "1 unit", "2,000 units".
func Plural[T int | int64 | uint32 | uint64](n T, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return Number(n) + " " + thing + "s"
}

// Period writes a limit's period, of which 0 is the day, in a form that can be
// typed back in: "5s" if it is whole seconds, and otherwise "250ms".
func Period(p interface{ Duration() time.Duration }) string {
	d := p.Duration()
	switch {
	case d == 0:
		return "day"
	case d%time.Second == 0:
		return fmt.Sprintf("%ds", d/time.Second)
	}
	return fmt.Sprintf("%dms", d.Milliseconds())
}

// Time writes t in its own zone, with the decimals that it needs and at least
// three. It writes nothing for the zero time.
func Time(t time.Time) string {
	switch ns := t.Nanosecond(); {
	case t.IsZero():
		return ""
	case ns%1e6 == 0:
		return t.Format(time.DateTime + ".000")
	case ns%1e3 == 0:
		return t.Format(time.DateTime + ".000000")
	}
	return t.Format(time.DateTime + ".000000000")
}

// Percent writes a share of a limit. It says 100% only at the limit itself.
func Percent(share float64) string {
	switch percent := 100 * share; {
	case percent > 99_999: // one fill can pass a limit on notional many million times
		return ">99,999%"
	case share > 1:
		return fmt.Sprintf("%.0f%%", max(percent, 101))
	case share < 1:
		return fmt.Sprintf("%.0f%%", min(percent, 99))
	}
	return "100%"
}

var plainWord = regexp.MustCompile(`^[\w.,:/@+-]+$`)

// ShellQuote returns text as one word of a shell's command line.
func ShellQuote(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}
