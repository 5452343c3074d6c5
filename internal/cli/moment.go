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
	// A time may end with its zone's short name, as the programs print it.
	at := strings.LastIndexByte(s, ' ')
	if at < 0 || strings.Contains(s[at:], ":") {
		return parseWallTime(s, now)
	}
	first, ok := parseWallTime(s[:at], now)
	for _, t := range []time.Time{first, first.Add(time.Hour)} { // the second is for an hour that the clocks show twice
		if name, _ := t.Zone(); ok && strings.EqualFold(name, s[at+1:]) && t.Hour() == first.Hour() {
			return t, true
		}
	}
	return time.Time{}, false
}

func parseWallTime(s string, now time.Time) (time.Time, bool) {
	for _, full := range []string{strings.Replace(s, "T", " ", 1), now.Format(time.DateOnly+" ") + s} {
		for _, layout := range []string{time.DateTime, "2006-01-02 15:04"} {
			if t, err := time.Parse(layout, full); err == nil {
				return time.Unix(InZone(t.Unix(), now.Location()), int64(t.Nanosecond())).In(now.Location()), true
			}
		}
	}
	return time.Time{}, false
}

// InZone returns the Unix seconds at which zone's clocks read wall. In a
// repeated or skipped hour it takes the offset in force before the change,
// which time.Date does not promise.
func InZone(wall int64, zone *time.Location) int64 {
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
