package sheet

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"
)

// This file reads the cells that a workbook holds as dates or times. Outside a column of
// times they can only be periods, and a date is what a spreadsheet made of something else, such as 1-5.

const wholeDay = 24 * time.Hour

// micros rounds a count of days. Fifteen digits of days resolve about 9 µs, and a
// spreadsheet shows milliseconds, so a time that near a whole one is that one.
func micros(days float64) int64 { return nearMillisecond(int64(math.Round(days * 86_400e6))) }

func nearMillisecond(micros int64) int64 {
	if near := (micros + 500) / 1000 * 1000; max(near-micros, micros-near) <= 10 {
		return near
	}
	return micros
}

// ofDays returns what a number of days means in a section for dates or times.
func (s *section) ofDays(days float64, date1904 bool) (text, doubt string) {
	switch {
	case days < 0 || days > 100_000:
		return "", fmt.Sprintf("holds %s in a format for dates or times: set its format to General", decimal(days))
	case s.date:
		date, _ := excelize.ExcelDateToTime(days, date1904)
		return "", notADate(fmt.Sprintf("%s, stored as %s", date.Format(time.DateOnly), decimal(days)))
	}
	return s.ofSpan(time.Duration(micros(days)) * time.Microsecond)
}

func notADate(date string) string {
	return fmt.Sprintf("is a date (%s): set its format to Text, and type the value again", date)
}

// ofSpan returns a length of time as Period reads it, if the section shows all of it. One that h:mm
// or mm:ss shows in part is often a slip: 5:00 typed for five minutes is stored as five hours.
func (s *section) ofSpan(span time.Duration) (text, doubt string) {
	text = fmt.Sprintf("%d:%02d:%02d", span/time.Hour, span/time.Minute%60, span/time.Second%60)
	if part := span % time.Second; part != 0 {
		text += strings.TrimRight(fmt.Sprintf(".%09d", part), "0")
	}
	wrapsAt := min(60*s.largest, wholeDay)
	switch {
	case s.timeOfDay && span >= time.Hour: // a spreadsheet may show a typed 0:05 as 12:05 AM, but 4:00 PM may mean "until the close"
		return "", fmt.Sprintf("is a time of day (%s), shown with AM or PM: type a period with its unit, such as 5 min", text)
	case span%s.step != 0, span >= wrapsAt && !s.elapsed:
		return "", fmt.Sprintf("holds %s, of which its format shows only a part: type a period with its unit, such as 5 min, or use the format [h]:mm:ss.000", text)
	}
	return text, ""
}

// The Strict format stores dates and times as ISO 8601 text.
var (
	// The groups are date, hour, minute and second.
	isoClock = regexp.MustCompile(`^(?:(\d{4}-\d\d-\d\d)(?:T|$))?(?:T?(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?Z?)?$`)
	// The groups are days, hours, minutes and seconds.
	isoDuration = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d{1,4})D)?(?:T(?:(\d{1,5})H)?(?:(\d{1,7})M)?(?:(\d{1,9}(?:\.\d+)?)S)?)?$`)
	// The groups are the time to the second, more decimals than a time can have, and an offset.
	isoLongDecimals = regexp.MustCompile(`^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(\.\d{10,})(.*)$`)
)

// ofISO is ofDays for a cell that is stored as ISO text.
func (f numberFormat) ofISO(stored string, date1904 bool) (text, doubt string) {
	s := f.sectionFor(1)
	if s == nil || !s.isTime() {
		s = &section{step: time.Microsecond, elapsed: true}
	}
	var span time.Duration
	if m := isoDuration.FindStringSubmatch(stored); m != nil {
		span = time.Duration(atoi(m[1]))*wholeDay + clockSpan(m[2], m[3], m[4])
	} else if m := isoClock.FindStringSubmatch(stored); m != nil {
		span = clockSpan(m[2], m[3], m[4])
		switch date := m[1]; {
		case date == "", date == "1899-12-30", date == "1904-01-01" && date1904:
		// Writers differ on which of two days is day 0. That does not matter to a format that shows no days, and no period is 0.
		case date == "1899-12-31" && span == 0:
			span = wholeDay
		case date == "1899-12-31" && !s.elapsed:
		default:
			return "", notADate(stored)
		}
	} else {
		return "", notADate(Quote(stored))
	}
	if s.date {
		return "", notADate(stored)
	}
	return s.ofSpan(span)
}

func clockSpan(hours, minutes, seconds string) time.Duration {
	return time.Duration(atoi(hours))*time.Hour + time.Duration(atoi(minutes))*time.Minute + roundSeconds(seconds)
}

func roundSeconds(seconds string) time.Duration {
	v, _ := strconv.ParseFloat(seconds, 64)
	return time.Duration(nearMillisecond(int64(math.Round(v*1e6)))) * time.Microsecond
}

// roundISO prepares an ISO cell in a column of times. Excel writes out its count of days to
// seventeen decimals of a second, which are rounded as that count would be, and writes midnight as a date alone.
func roundISO(stored string) string {
	const layout = "2006-01-02T15:04:05.999999"
	if _, err := time.Parse(time.DateOnly, stored); err == nil {
		return stored + "T00:00:00"
	}
	if m := isoLongDecimals.FindStringSubmatch(stored); m != nil {
		if t, err := time.Parse(layout, m[1]); err == nil {
			return t.Add(roundSeconds(m[2])).Format(layout) + m[3]
		}
	}
	return stored
}
