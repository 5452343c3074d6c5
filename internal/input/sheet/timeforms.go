package sheet

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
)

var (
	// The groups are date, hour, minute, second, decimals, AM or PM, offset, and a zone's name.
	timeForm = regexp.MustCompile(`^(.+?)(?:T|,? |-|_)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?` +
		`(?: ?([AP])\.? ?M\.?)?(?: ?(Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?))?( [A-Z]{3,4}|\[[A-Z_/]+\])?$`)
	// Finland and Denmark write 9.30.00.
	pointedClock = regexp.MustCompile(`^([^:]* \d\d?)\.(\d\d)\.(\d\d)`)
	clockForm    = regexp.MustCompile(`^\d\d?:\d\d[0-9:.,]*(?: ?[AP]M)?$`)
	numericForm  = regexp.MustCompile(`^(\d{1,19})(?:[.,](\d+))?$`)
)

// parse reads every form of time that is not the usual one.
func (ts *Times) parse(text string) (int64, error) {
	text = canonical(text)
	if ts.table.book != nil {
		if days, err := strconv.ParseFloat(text, 64); err == nil && days < 1e6 {
			return ts.serial(days)
		} else if err == nil && len(text) == len("1469453400.1229999") && text[10] == '.' {
			text = strconv.FormatFloat(days, 'f', -1, 64) // seventeen digits, of which the last is noise
		}
	}
	if ts.starts {
		if ns, err := ts.startOfDay(text); !errors.Is(err, errNotTime) {
			return ns, err
		}
	}
	if m := numericForm.FindStringSubmatch(text); m != nil {
		return epoch(m[1], m[2])
	}
	if clockForm.MatchString(text) {
		return 0, errNoDate
	}
	m := timeForm.FindStringSubmatch(pointedClock.ReplaceAllString(text, "$1:$2:$3"))
	if m == nil {
		return 0, errNotTime
	}
	year, month, day, err := ts.date(m[1])
	if err != nil {
		return 0, err
	}
	hour := atoi(m[2])
	if half := m[6]; half != "" {
		if hour < 1 || hour > 12 {
			return 0, errNoSuch
		}
		hour %= 12
		if half == "P" {
			hour += 12
		}
	}
	wall, err := wallSeconds(year, month, day, hour, atoi(m[3]), atoi(m[4]))
	if err != nil {
		return 0, err
	}
	if m[4] == "" && !ts.warnedOfMinute && !ts.starts {
		ts.warnedOfMinute = true
		ts.table.Warnf("time %s has no seconds; if a spreadsheet dropped them, each minute's events now count as one burst", Quote(text))
	}
	unix, err := ts.applyOffset(wall, m[7], m[8])
	return unix*1e9 + int64(atoi(m[5]))*powersOfTen[9-len(m[5])], err
}

// startOfDay reads a date alone.
func (ts *Times) startOfDay(text string) (int64, error) {
	year, month, day, err := ts.date(text)
	if err != nil {
		return 0, err
	}
	wall, err := wallSeconds(year, month, day, 0, 0, 0)
	return cli.InZone(wall, ts.zone) * 1e9, err
}

func canonical(text string) string { return strings.ToUpper(strings.Join(strings.Fields(text), " ")) }

// applyOffset returns the Unix seconds of a clock's reading. A zone's name
// matters only if there is no offset.
func (ts *Times) applyOffset(wall int64, offset, zoneName string) (int64, error) {
	if offset == "" && zoneName != "" {
		return ts.inNamedZone(wall, strings.TrimSpace(zoneName))
	}
	if offset == "" {
		return cli.InZone(wall, ts.zone), nil
	}
	offset = strings.ReplaceAll(strings.TrimLeft(offset, "ZUTCGM"), ":", "")
	if offset == "" {
		return wall, nil
	}
	hours, minutes := atoi(offset[1:3]), atoi(offset[3:])
	if hours > 23 || minutes > 59 {
		return 0, errNoSuch
	}
	if offset[0] == '-' {
		return wall + int64(hours*3600+minutes*60), nil
	}
	return wall - int64(hours*3600+minutes*60), nil
}

// inNamedZone accepts only the name that the exchange's zone has at the time,
// such as EDT, because the world reuses these names.
func (ts *Times) inNamedZone(wall int64, name string) (int64, error) {
	for _, near := range []int64{wall - 86_400, wall + 86_400} {
		_, offset := time.Unix(near, 0).In(ts.zone).Zone()
		if has, then := time.Unix(wall-int64(offset), 0).In(ts.zone).Zone(); has == name && then == offset {
			return wall - int64(offset), nil
		}
	}
	return 0, fmt.Errorf("has a zone that %s is not in at that time", ts.zone)
}

// epoch reads Unix time in seconds, milliseconds, microseconds or nanoseconds.
// Between 1973 and 2261 the number of digits tells which.
func epoch(whole, decimals string) (int64, error) {
	if len(whole) == 5 {
		return 0, errors.New("could be seconds since midnight, or a spreadsheet's count of days, which CSV rounds")
	}
	missing, ok := map[int]int{9: 9, 10: 9, 12: 6, 13: 6, 15: 3, 16: 3, 18: 0, 19: 0}[len(whole)]
	decimals = strings.TrimRight(decimals, "0")
	if !ok || len(decimals) > missing || whole[0] == '0' {
		return 0, errNotTime
	}
	if len(whole) == 12 && whole < "3" {
		return 0, errors.New("could be Unix milliseconds or a date and time without marks")
	}
	ns, err := strconv.ParseInt(whole+decimals+strings.Repeat("0", missing-len(decimals)), 10, 64)
	if err != nil || time.Unix(0, ns).UTC().Year() > lastYear {
		return 0, errOutOfEra
	}
	return ns, nil
}

// serial reads a workbook's date cell, a number of days in exchange time.
func (ts *Times) serial(days float64) (int64, error) {
	const unixDay1900, unixDay1904, lastDay = 25_569, 24_107, 106_000
	if days >= 0 && days < 1 {
		return 0, errNoDate
	}
	if ts.table.book.date1904 {
		days -= unixDay1904
	} else {
		days -= unixDay1900
	}
	if math.IsNaN(days) || days < 0 || days > lastDay {
		return 0, errOutOfEra
	}
	at := micros(days)
	return cli.InZone(at/1e6, ts.zone)*1e9 + at%1e6*1e3, nil
}
