package sheet

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/rule"
)

const (
	minute = 60 * rule.Second
	hour   = 60 * minute
)

var (
	periodForm = regexp.MustCompile(`^(.*[0-9])(?:\s*|-\b)(\pL*)(?:\(s\))?\.?$`)
	// The groups are hours, minutes, seconds and decimals. Without the hours, only decimals show that the last part is seconds.
	spanForm = regexp.MustCompile(`^(?:([0-9]{1,7}):)?([0-9]{1,4}):([0-5][0-9])(?:[.,]([0-9]{1,9}))?$`)

	periodUnits = map[string]rule.Period{
		"ms": rule.Millisecond, "msec": rule.Millisecond, "msecs": rule.Millisecond, "millis": rule.Millisecond,
		"millisecond": rule.Millisecond, "milliseconds": rule.Millisecond,
		"": rule.Second, "s": rule.Second, "sec": rule.Second, "secs": rule.Second, "second": rule.Second, "seconds": rule.Second,
		"m": minute, "min": minute, "mins": minute, "minute": minute, "minutes": minute,
		"h": hour, "hr": hour, "hrs": hour, "hour": hour, "hours": hour,
		// Other countries' spreadsheets write these.
		"sek": rule.Second, "sekunden": rule.Second, "secondes": rule.Second, "seg": rule.Second, "segundos": rule.Second, "秒": rule.Second,
		"minuten": minute, "minutos": minute, "分": minute, "std": hour, "stunden": hour, "heures": hour, "horas": hour,
	}
	// A day is no length of time: it is the sum since midnight.
	dayUnits = []string{"d", "day", "days"}
)

// IsPeriodUnit reports whether a word in lower case is a unit that Period knows, or a day.
func IsPeriodUnit(word string) bool {
	return word != "" && (periodUnits[word] != 0 || slices.Contains(dayUnits, word))
}

// Period reads a period such as 300, 0.25, 250ms, 1 second, 5 min or 0:05:00. A bare
// number is seconds. The result is never rule.Day. An error begins with the value, or with its cell.
func (n Numbers) Period(s string) (rule.Period, error) {
	if err := refusal(s); err != nil {
		return 0, err
	}
	ms, err := n.milliseconds(s)
	switch {
	case err != nil:
	case ms.Sign() <= 0 || ms.Cmp(big.NewRat(math.MaxUint32, 1)) > 0:
		err = errors.New("is out of range")
	case !ms.IsInt():
		err = errors.New("has a fraction of a millisecond")
	default:
		return rule.Period(ms.Num().Uint64()), nil
	}
	return 0, fmt.Errorf("%s %w: expected a period such as 1, 0.25, 250ms or 5 min, or day", Quote(s), err)
}

func (n Numbers) milliseconds(s string) (*big.Rat, error) {
	if m := spanForm.FindStringSubmatch(strings.TrimSpace(s)); m != nil {
		return spanMilliseconds(m[1], m[2], m[3], m[4])
	}
	number, unit := cutUnit(s)
	if m := periodForm.FindStringSubmatch(Key(s)); m != nil && slices.Contains(dayUnits, m[2]) {
		return nil, errors.New("is not a period, since a number of days could be trading days or 24 hours each")
	}
	if unit == 0 {
		return nil, errors.New("is not a period")
	}
	if number[0] == '.' || number[0] == ',' {
		number = "0" + number
	}
	// Seconds may have three decimals, so the file's own decimal mark is taken at its
	// word, and a fourth decimal tells exact so. Milliseconds have none, so 1.000 ms stays in doubt.
	if unit != rule.Millisecond && eitherWay.MatchString(number) && number[len(number)-4] == ".,"[n] {
		number += "0"
	}
	r, err := n.exact(number)
	if err != nil {
		return nil, err
	}
	// A workbook stores 1.001 as 1.0009999999999999. A spreadsheet has fifteen digits, and the rest are noise.
	if len(number) > 16 {
		v, _ := r.Float64()
		r.SetString(strconv.FormatFloat(v, 'g', 15, 64))
	}
	return r.Mul(r, big.NewRat(int64(unit), 1)), nil
}

// spanMilliseconds reads the groups of spanForm.
func spanMilliseconds(hours, minutes, seconds, decimals string) (*big.Rat, error) {
	m, s := atoi(minutes), atoi(seconds)
	switch {
	case hours == "" && decimals == "":
		return nil, fmt.Errorf("could be hours and minutes (%d min) or minutes and seconds (%[1]d s)", m*60+s)
	case hours != "" && (len(minutes) != 2 || m > 59):
		return nil, errors.New("is not a period")
	}
	ms := big.NewRat(int64(atoi((decimals + "000000000")[:9])), 1e6)
	return ms.Add(ms, big.NewRat((int64(atoi(hours))*3600+int64(m*60+s))*1000, 1)), nil
}

// cutUnit splits a period into its number and its unit. The unit is 0 if s has no such form.
func cutUnit(s string) (number string, unit rule.Period) {
	if m := periodForm.FindStringSubmatch(strings.ToLower(strings.Join(strings.Fields(strings.Map(toASCII, s)), " "))); m != nil {
		return m[1], periodUnits[m[2]]
	}
	return "", 0
}

// WarnOfPeriod says how a column was read if it is text such as 1.500, which is 1.5
// seconds in one country and 1,500 in another. Both are periods, so no error shows a mistake.
func (t *Table) WarnOfPeriod(column int, read rule.Period) {
	text := t.Text(column)
	if number, unit := cutUnit(text); t.book == nil && unit != rule.Millisecond && eitherWay.MatchString(number) {
		t.Warnf("the period %s is read as %s; its mark could mean decimals or thousands, so write it without one", Quote(text), cli.Period(read))
	}
}

// PeriodCell returns p as a cell for Write. It has no decimal mark, so it means the
// same after a spreadsheet of any country has saved the file.
func PeriodCell(p rule.Period) any {
	if p != rule.Day && p%rule.Second == 0 {
		return uint32(p / rule.Second)
	}
	return cli.Period(p)
}
