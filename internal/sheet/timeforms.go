package sheet

import (
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// dateOrder is how a file writes dates such as 03/04/2016.
type dateOrder uint8

const (
	unsettled dateOrder = iota
	monthFirst
	dayFirst
)

var (
	// The groups are date, hour, minute, second, decimals, AM or PM, and offset.
	timeForm = regexp.MustCompile(`^(.+?)(?:T|,? |-|_)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)?` +
		`(?: ?([AP])\.?M\.?)?(?: ?(Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?))?$`)
	yearFirstForm = regexp.MustCompile(`^(\d{4})[-/.](\d\d?)[-/.](\d\d?)$|^(\d{4})(\d\d)(\d\d)$`)
	yearLastForm  = regexp.MustCompile(`^(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)$`)
	numericForm   = regexp.MustCompile(`^(\d{1,19})(?:[.,](\d+))?$`)

	namedMonthLayouts = []string{"2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2 Jan 06", "Mon 2 Jan 2006"}
)

// parse reads every form of time that is not the usual one.
func (ts *Times) parse(text string) (int64, error) {
	text = canonical(text)
	if ts.table.book != nil {
		if days, err := strconv.ParseFloat(text, 64); err == nil && days < 1e6 {
			return ts.serial(days)
		}
	}
	if m := numericForm.FindStringSubmatch(text); m != nil {
		return epoch(m[1], m[2])
	}
	m := timeForm.FindStringSubmatch(text)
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
		if hour %= 12; half == "P" {
			hour += 12
		}
	}
	wall, err := wallSeconds(year, month, day, hour, atoi(m[3]), atoi(m[4]))
	if err != nil {
		return 0, err
	}
	if m[4] == "" && !ts.warnedOfMinute {
		ts.warnedOfMinute = true
		ts.table.Warnf("time %s has no seconds; if a spreadsheet dropped them, each minute's events now count as one burst", Quote(text))
	}
	unix, err := ts.applyOffset(wall, m[7])
	return unix*1e9 + int64(atoi(m[5]))*powersOfTen[9-len(m[5])], err
}

func canonical(text string) string { return strings.ToUpper(strings.Join(strings.Fields(text), " ")) }

func (ts *Times) applyOffset(wall int64, offset string) (int64, error) {
	if offset == "" {
		return inZone(wall, ts.zone), nil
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

func (ts *Times) date(text string) (year, month, day int, err error) {
	if m := yearFirstForm.FindStringSubmatch(text); m != nil {
		return atoi(m[1] + m[4]), atoi(m[2] + m[5]), atoi(m[3] + m[6]), nil
	}
	if m := yearLastForm.FindStringSubmatch(text); m != nil {
		return ts.yearLast(m)
	}
	words := strings.NewReplacer("-", " ", "/", " ", ",", "", ".", "").Replace(text)
	for _, layout := range namedMonthLayouts {
		if t, err := time.Parse(layout, words); err == nil {
			return t.Year(), int(t.Month()), t.Day(), nil
		}
	}
	return 0, 0, 0, errNotTime
}

func (ts *Times) yearLast(m []string) (year, month, day int, err error) {
	month, day, year = atoi(m[1]), atoi(m[3]), atoi(m[4])
	if len(m[4]) == 2 {
		if m[2] == "-" {
			return 0, 0, 0, errors.New("could have its year first or last")
		}
		year += 2000
	}
	shown := orderOf(m)
	if ts.order == unsettled {
		ts.order = shown
	}
	if ts.order == unsettled && month != day {
		if ts.order = ts.settle(); ts.order == unsettled {
			return 0, 0, 0, fmt.Errorf("could be %s %d or %d %s, and no other date settles it", time.Month(month), day, month, time.Month(day))
		}
	}
	if shown != unsettled && shown != ts.order {
		return 0, 0, 0, errors.New("has its day and month in another order than the file's other dates")
	}
	if ts.order == dayFirst {
		month, day = day, month
	}
	return year, month, day, nil
}

// orderOf returns the order that a match of yearLastForm proves. Dates with
// points are written day first everywhere.
func orderOf(m []string) dateOrder {
	switch {
	case atoi(m[1]) > 12:
		return dayFirst
	case atoi(m[3]) > 12:
		return monthFirst
	case m[2] == ".":
		return dayFirst
	}
	return unsettled
}

// settle reads ahead for a date that can be read only one way.
func (ts *Times) settle() dateOrder {
	t, err := ts.table.again()
	if err != nil {
		return unsettled
	}
	defer func() { _ = t.Close() }()
	last := ""
	for {
		if err := t.Next(); err == io.EOF || err != nil && !errors.As(err, new(RowError)) {
			return unsettled
		}
		date := canonical(t.Text(ts.column))
		if end := strings.IndexAny(date, " T,_"); end >= 0 {
			date = date[:end]
		}
		if date == last {
			continue
		}
		last = date
		if m := yearLastForm.FindStringSubmatch(date); m != nil && orderOf(m) != unsettled {
			return orderOf(m)
		}
	}
}

// epoch reads Unix time in seconds, milliseconds, microseconds or nanoseconds.
// Between 1973 and 2261 the number of digits tells which.
func epoch(whole, decimals string) (int64, error) {
	if len(whole) == 5 {
		return 0, errors.New("looks like a spreadsheet's count of days, which CSV rounds; use the .xlsx file")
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
		return 0, errors.New("is a time of day with no date")
	}
	if ts.table.book.date1904 {
		days -= unixDay1904
	} else {
		days -= unixDay1900
	}
	if math.IsNaN(days) || days < 0 || days > lastDay {
		return 0, errOutOfEra
	}
	// Fifteen digits of days resolve about 9 µs, and a spreadsheet shows
	// milliseconds, so a time that near a whole one is that one.
	micros := int64(math.Round(days * 86_400e6))
	if near := (micros + 500) / 1000 * 1000; max(near-micros, micros-near) <= 10 {
		micros = near
	}
	return inZone(micros/1e6, ts.zone)*1e9 + micros%1e6*1e3, nil
}
