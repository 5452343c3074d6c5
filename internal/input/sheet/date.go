package sheet

import (
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"time"
)

var (
	yearFirstForm = regexp.MustCompile(`^(\d{4})[-/.] ?(\d\d?)[-/.] ?(\d\d?)\.?$|^(\d{4})(\d\d)(\d\d)$`)
	yearLastForm  = regexp.MustCompile(`^(\d\d?)([-/.]) ?(\d\d?)[-/.] ?(\d{4}|\d\d)\.?$`)

	namedMonthLayouts = []string{
		"2 Jan 2006", "2 January 2006", "Jan 2 2006", "January 2 2006", "2 Jan 06",
		"Mon 2 Jan 2006", "Monday 2 January 2006", "Monday January 2 2006",
	}
)

// dateOrder is how a file writes dates such as 03/04/2016.
type dateOrder uint8

const (
	unsettled dateOrder = iota
	monthFirst
	dayFirst
)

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
		ts.order = ts.findDateOrder()
		if ts.order == unsettled {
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

// findDateOrder reads ahead for a date that can be read only one way.
func (ts *Times) findDateOrder() dateOrder {
	t, err := ts.table.again()
	if err != nil {
		return unsettled
	}
	defer func() { _ = t.Close() }()
	last := ""
	for {
		if err := t.Next(); errors.Is(err, io.EOF) || err != nil && !errors.As(err, new(RowError)) {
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
