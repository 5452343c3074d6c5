package cli

import (
	"fmt"
	"strings"
	"time"
)

// ParseTime reads a moment as an operator types it: a duration from now (30m,
// -2h), a time of today (15:30), a date and a time, or RFC 3339. Without an
// offset it is in now's zone.
func ParseTime(text string, now time.Time) (time.Time, error) {
	t, ok := parseTime(strings.TrimSpace(text), now)
	if !ok {
		return time.Time{}, fmt.Errorf("time %q is not valid: expected 30m, 15:30, 2016-07-25 15:30:00 or RFC 3339", text)
	}
	if t.Year() < 1971 || t.Year() > 2115 {
		return time.Time{}, fmt.Errorf("time %q is out of range: expected the years 1971 to 2115", text)
	}
	return t.In(now.Location()), nil
}

// ParsePlanTime is ParseTime for a planned limit. A date alone is the start of that day. A duration
// ends on the next whole second, so that the time can be typed again to withdraw the plan.
func ParsePlanTime(text string, now time.Time) (time.Time, error) {
	text = strings.TrimSpace(text)
	if _, err := time.Parse(time.DateOnly, text); err == nil {
		text += " 00:00"
	}
	t, err := ParseTime(text, now)
	if d, notDuration := time.ParseDuration(text); err == nil && notDuration == nil && d > 0 {
		t = t.Add(time.Second - 1).Truncate(time.Second)
	}
	return t, err
}

func parseTime(s string, now time.Time) (time.Time, bool) {
	if d, err := time.ParseDuration(s); err == nil {
		return now.Add(d), true
	}
	if t, err := time.Parse(time.RFC3339Nano, s); err == nil {
		return t, true
	}
	for _, full := range []string{strings.Replace(s, "T", " ", 1), now.Format(time.DateOnly+" ") + s} {
		for _, layout := range []string{time.DateTime, "2006-01-02 15:04"} {
			if t, err := time.ParseInLocation(layout, full, now.Location()); err == nil {
				return t, true
			}
		}
	}
	return time.Time{}, false
}
