package sheet

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
)

// The years whose times fit in positive Unix nanoseconds.
const firstYear, lastYear = 1970, 2261

var (
	errNotTime  = errors.New("is not a time")
	errNoDate   = errors.New("is a time of day with no date")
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

	// The last time read in another form: its text before and after the
	// seconds, and the start of its minute in Unix nanoseconds.
	before, after []byte
	start         int64

	order          dateOrder
	warnedOfMinute bool
	starts         bool // a date alone will do
}

// Times returns a reader of the column, in which a time with no offset is in zone.
func (t *Table) Times(column int, zone *time.Location) *Times {
	return &Times{table: t, column: column, zone: zone}
}

// Starts is Times for the times at which things begin. People type those, so they
// need no seconds, and a date alone is the start of that day.
func (t *Table) Starts(column int, zone *time.Location) *Times {
	return &Times{table: t, column: column, zone: zone, starts: true}
}

// Read returns the current row's time in Unix nanoseconds. An error begins with the value.
func (ts *Times) Read() (int64, error) {
	cell := ts.table.Cell(ts.column)
	if ns, ok := ts.iso(cell); ok {
		return ns, nil
	}
	if ns, ok := ts.sameMinute(cell); ok {
		return ns, nil
	}
	if ns, ok := quickEpoch(cell); ok && ts.table.book == nil {
		return ns, nil
	}
	text := ts.table.Text(ts.column)
	if err := refusal(text); err != nil {
		return 0, err
	}
	ns, err := ts.parse(text)
	if err != nil && ts.starts {
		return 0, fmt.Errorf("%s %w: expected a date like 2016-07-26, a time like 2016-07-26 09:30:00, or RFC 3339", Quote(text), err)
	} else if err != nil {
		return 0, fmt.Errorf("%s %w: expected a time like 2016-07-25 09:30:00.450, or RFC 3339", Quote(text), err)
	}
	ts.remember(cell, ns)
	return ns, nil
}

// remember lets sameMinute read the times that differ from cell only in their seconds.
func (ts *Times) remember(cell []byte, ns int64) {
	at := bytes.IndexByte(cell, ':') + len(":04:")
	if at < len(":04:") || at > len(cell) || cell[at-1] != ':' {
		return
	}
	if seconds, after, ok := cutSeconds(cell[at:]); ok {
		ts.before, ts.after, ts.start = append(ts.before[:0], cell[:at]...), append(ts.after[:0], after...), ns-seconds
	}
}

func (ts *Times) sameMinute(cell []byte) (ns int64, ok bool) {
	rest, ok := bytes.CutPrefix(cell, ts.before)
	if !ok || ts.before == nil {
		return 0, false
	}
	seconds, after, ok := cutSeconds(rest)
	return ts.start + seconds, ok && bytes.Equal(after, ts.after)
}

// cutSeconds reads two digits of seconds and up to nine decimals, as nanoseconds.
func cutSeconds(b []byte) (ns int64, after []byte, ok bool) {
	if len(b) < 2 || b[0]-'0' > 5 || b[1]-'0' > 9 {
		return 0, nil, false
	}
	ns, after = cutDecimals(b[2:])
	return ns + (int64(b[0]-'0')*10+int64(b[1]-'0'))*1e9, after, true
}

// cutDecimals reads the decimals of a second, if b begins with any.
func cutDecimals(b []byte) (ns int64, after []byte) {
	if len(b) < 2 || b[0] != '.' && b[0] != ',' || b[1]-'0' > 9 {
		return 0, b
	}
	i := 1
	for ; i < len(b) && i <= 9 && b[i]-'0' <= 9; i++ {
		ns = ns*10 + int64(b[i]-'0')
	}
	return ns * powersOfTen[10-i], b[i:]
}

// quickEpoch reads the Unix times of 2001 to 2096 without allocating.
func quickEpoch(b []byte) (ns int64, ok bool) {
	if len(b) < 10 || b[0]-'1' > 2 {
		return 0, false
	}
	seconds, ok := Digits(b[:10])
	rest := b[10:]
	if ns, after := cutDecimals(rest); len(after) == 0 {
		return seconds*1e9 + ns, ok
	}
	if ns, digits := Digits(rest); digits && len(rest) <= 9 && len(rest)%3 == 0 {
		return seconds*1e9 + ns*powersOfTen[9-len(rest)], ok
	}
	return 0, false
}

// iso reads the usual form without allocating, and leaves anything else to parse.
func (ts *Times) iso(b []byte) (ns int64, ok bool) {
	if len(b) < 19 || b[16] != ':' {
		return 0, false
	}
	if (!ts.cached || [16]byte(b) != ts.minute) && !ts.cacheMinute(b) {
		return 0, false
	}
	ns, b, ok = cutSeconds(b[17:])
	switch {
	case !ok:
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
	ts.minute, ts.utc, ts.local, ts.cached = [16]byte(b), wall, cli.InZone(wall, ts.zone), true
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
