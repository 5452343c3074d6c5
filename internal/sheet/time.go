package sheet

import (
	"errors"
	"fmt"
	"time"
)

// The years whose times fit in positive Unix nanoseconds.
const firstYear, lastYear = 1970, 2261

var (
	errNotTime  = errors.New("is not a time")
	errNoSuch   = errors.New("is no real date and time")
	errOutOfEra = fmt.Errorf("is not in the years %d to %d", firstYear, lastYear)
)

// Times reads a table's column of times.
type Times struct {
	table  *Table
	column int
	zone   *time.Location

	// The last ISO minute read, with its Unix seconds as UTC and as exchange time.
	minute     [len("2006-01-02 15:04")]byte
	utc, local int64
	cached     bool

	order          dateOrder
	warnedOfMinute bool
}

// Times returns a reader of the column, in which a time with no offset is in zone.
func (t *Table) Times(column int, zone *time.Location) *Times {
	return &Times{table: t, column: column, zone: zone}
}

// Read returns the current row's time in Unix nanoseconds. An error begins with the value.
func (ts *Times) Read() (int64, error) {
	if ns, ok := ts.iso(ts.table.Cell(ts.column)); ok {
		return ns, nil
	}
	text := ts.table.Text(ts.column)
	ns, err := ts.parse(text)
	if err != nil {
		return 0, fmt.Errorf("%s %w: expected a time like 2016-07-25 09:30:00.450, or RFC 3339", Quote(text), err)
	}
	return ns, nil
}

// iso reads the usual form without allocating, and leaves anything else to parse.
func (ts *Times) iso(b []byte) (ns int64, ok bool) {
	if len(b) < 19 || b[16] != ':' || b[17]-'0' > 5 || b[18]-'0' > 9 {
		return 0, false
	}
	if (!ts.cached || [16]byte(b) != ts.minute) && !ts.cacheMinute(b) {
		return 0, false
	}
	ns = (int64(b[17]-'0')*10 + int64(b[18]-'0')) * 1e9
	b = b[19:]
	if len(b) > 1 && b[0] == '.' && b[1]-'0' <= 9 {
		i, fraction := 1, int64(0)
		for ; i < len(b) && i <= 9 && b[i]-'0' <= 9; i++ {
			fraction = fraction*10 + int64(b[i]-'0')
		}
		ns += fraction * powersOfTen[10-i]
		b = b[i:]
	}
	switch {
	case len(b) == 0:
		return ts.local*1e9 + ns, true
	case len(b) == 1 && b[0] == 'Z':
		return ts.utc*1e9 + ns, true
	case len(b) == 6 && (b[0] == '+' || b[0] == '-') && b[3] == ':':
		hours, minutes := field(b[1:3]), field(b[4:6])
		offset := int64(hours*3600 + minutes*60)
		if b[0] == '-' {
			offset = -offset
		}
		return (ts.utc-offset)*1e9 + ns, uint(hours) < 24 && uint(minutes) < 60
	}
	return 0, false
}

var powersOfTen = [...]int64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9}

func (ts *Times) cacheMinute(b []byte) bool {
	if b[4] != '-' || b[7] != '-' || b[10] != ' ' && b[10] != 'T' || b[13] != ':' {
		return false
	}
	wall, err := wallSeconds(field(b[:4]), field(b[5:7]), field(b[8:10]), field(b[11:13]), field(b[14:16]), 0)
	if err != nil {
		return false
	}
	ts.minute, ts.utc, ts.local, ts.cached = [16]byte(b), wall, inZone(wall, ts.zone), true
	return true
}

// field returns the value of a few digits, or -1.
func field(b []byte) int {
	if v, ok := Digits(b); ok {
		return int(v)
	}
	return -1
}

// wallSeconds returns a clock's reading as Unix seconds, as if it were in UTC.
func wallSeconds(year, month, day, hour, minute, second int) (int64, error) {
	if year < firstYear || year > lastYear {
		return 0, errOutOfEra
	}
	t := time.Date(year, time.Month(month), day, hour, minute, second, 0, time.UTC)
	if int(t.Month()) != month || t.Day() != day || uint(hour) > 23 || uint(minute) > 59 || uint(second) > 59 {
		return 0, errNoSuch
	}
	return t.Unix(), nil
}

// inZone returns the Unix seconds at which zone's clocks read wall. In a
// repeated or skipped hour it takes the offset in force before the change,
// which time.Date does not promise.
func inZone(wall int64, zone *time.Location) int64 {
	offsetAt := func(unix int64) int64 {
		_, offset := time.Unix(unix, 0).In(zone).Zone()
		return int64(offset)
	}
	const day = 86_400
	before, after := offsetAt(wall-day), offsetAt(wall+day)
	if offsetAt(wall-before) != before && offsetAt(wall-after) == after {
		return wall - after
	}
	return wall - before
}
