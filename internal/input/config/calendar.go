package config

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/sheet"
)

// readCalendar reads the tables [calendar.DATE]. Their keys are known only from the file.
func (d *document) readCalendar(p *rule.Policy) {
	const meaning = "Replaces `count_orders_from` on one date, as under `[calendar.2016-11-25]`. At most 256 dates"
	// This only makes the key's shape known. No file gives it, since a file's keys are put in lower case.
	set(d, "calendar.DATE.count_orders_from", new(time.Duration), timeOfDay, meaning)
	keysOf := map[string][]string{}
	for key := range d.values {
		if rest, ok := strings.CutPrefix(key, "calendar."); ok {
			date, _, _ := strings.Cut(rest, ".")
			keysOf[date] = append(keysOf[date], key)
		}
	}
	for i, date := range slices.Sorted(maps.Keys(keysOf)) { // which is the order of time
		var day rule.CalendarDay
		key := slices.Min(keysOf[date])
		switch {
		case i == rule.MaxCalendarDays:
			d.fail(key, "the calendar has %d dates: expected at most %d, so remove those that have passed", len(keysOf), rule.MaxCalendarDays)
		case i > rule.MaxCalendarDays:
		case day.Date.UnmarshalText([]byte(date)) != nil:
			d.fail(key, "the calendar's %s is not a date: expected a table such as [calendar.2016-11-25]", sheet.Quote(date))
		default:
			if set(d, "calendar."+date+".count_orders_from", &day.CountOrdersFrom, timeOfDay, meaning) {
				p.Calendar = append(p.Calendar, day)
			}
			continue
		}
		for _, key := range keysOf[date] {
			delete(d.values, key) // one error is enough
		}
	}
}
