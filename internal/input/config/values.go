package config

import (
	"encoding"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pelletier/go-toml/v2"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input/sheet"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// A form is a kind of value: how to read it, and what to say when that fails.
type form[T any] struct {
	expected string
	read     func(any) (T, bool)
}

// set stores the value of key in dst, and reports whether the file has a good one.
// The meaning is the key's row in the manual, in Markdown. It gives the bounds, but
// not the default, which is taken from dst.
func set[T any](d *document, key string, dst *T, f form[T], meaning string) bool {
	d.known = append(d.known, key)
	if d.describe != nil {
		d.describe(key, dst, meaning)
	}
	raw, ok := d.values[key]
	if !ok {
		return false
	}
	v, ok := f.read(raw)
	if !ok {
		d.fail(key, "%s is %s: expected %s", key, show(raw), f.expected)
		return false
	}
	*dst = v
	return true
}

func show(raw any) string {
	switch v := raw.(type) {
	case string:
		return sheet.Quote(v)
	case []any:
		return "a list"
	case map[string]any:
		return "a table"
	case float64:
		return fmt.Sprintf("the decimal %v", v)
	}
	return fmt.Sprint(raw)
}

// textual makes a form of a string.
func textual[T any](expected string, read func(string) (T, bool)) form[T] {
	return form[T]{expected, func(raw any) (v T, ok bool) {
		if s, ok := raw.(string); ok {
			return read(strings.TrimSpace(s))
		}
		return v, false
	}}
}

// choice makes a form of one of the rule's words.
func choice[T any, P interface {
	*T
	encoding.TextUnmarshaler
}](expected string) form[T] {
	return textual(expected, func(s string) (v T, ok bool) {
		err := P(&v).UnmarshalText([]byte(s))
		return v, err == nil
	})
}

var (
	boolean = form[bool]{"true or false", func(raw any) (v, ok bool) {
		v, ok = raw.(bool)
		return v, ok
	}}

	zoneName = textual(`a time zone such as "America/New_York"`, func(s string) (string, bool) {
		_, err := zone.Load(s)
		return s, err == nil && s != ""
	})

	fixUnit = textual(`"comp-id" or "on-behalf-of"`, func(s string) (onBehalfOf, ok bool) {
		word := rule.Fold(s)
		return word == "on-behalf-of", word == "on-behalf-of" || word == "comp-id"
	})

	groupName = textual("the name or number of a Unix group, in quotes", func(s string) (string, bool) {
		return s, s == "" || rule.CheckName(s) == nil && !strings.Contains(s, ":")
	})

	action = textual("block, delete-day-and-block, delete-and-block or notify", func(s string) (rule.Action, bool) {
		a, err := tables.ParseAction(s)
		return a, err == nil
	})

	timeOfDay = form[time.Duration]{`a time of day such as "09:00" or "09:00:00"`, func(raw any) (time.Duration, bool) {
		s, _ := raw.(string)
		if t, ok := raw.(toml.LocalTime); ok {
			s = t.String()
		}
		for _, layout := range []string{"15:04", "15:04:05"} {
			if t, err := time.Parse(layout, strings.TrimSpace(s)); err == nil {
				return t.Sub(t.Truncate(day)), true
			}
		}
		return 0, false
	}}

	basisPoints = form[uint32]{"a percentage from 0 to 1000, with at most two decimals", func(raw any) (uint32, bool) {
		percent, ok := raw.(float64)
		if whole, isInt := raw.(int64); isInt {
			percent, ok = float64(whole), true
		}
		points := math.Round(percent * 100)
		return uint32(points), ok && percent >= 0 && percent <= 1000 && math.Abs(points-percent*100) < 1e-6
	}}
)

func integer[T int | int64 | uint8 | uint64](least, most int64) form[T] {
	return form[T]{fmt.Sprintf("a whole number from %d to %d", least, most), func(raw any) (T, bool) {
		if s, ok := raw.(string); ok {
			v, err := sheet.DecimalPoint.Int(s, least, most)
			return T(v), err == nil
		}
		v, ok := raw.(int64)
		return T(v), ok && v >= least && v <= most
	}}
}

func powerOfTwo(least, most int64) form[int] {
	return form[int]{fmt.Sprintf("a power of two from %d to %d", least, most), func(raw any) (int, bool) {
		v, ok := integer[int](least, most).read(raw)
		return v, ok && v&(v-1) == 0
	}}
}

// period reads seconds as an integer or a float, or text as in a limits table.
func period(least, most rule.Period) form[rule.Period] {
	expected := fmt.Sprintf(`whole milliseconds, as in 5, 0.25 or "250ms", from %s to %s seconds`, least, most)
	return form[rule.Period]{expected, func(raw any) (rule.Period, bool) {
		text, _ := raw.(string)
		switch v := raw.(type) {
		case int64:
			text = strconv.FormatInt(v, 10)
		case float64:
			// The shortest digits that give this float are the ones that were typed.
			text = strconv.FormatFloat(v, 'f', -1, 64)
		}
		p, err := sheet.DecimalPoint.Period(text)
		return p, err == nil && p >= least && p <= most
	}}
}

func periodOrDay(least, most rule.Period) form[rule.Period] {
	rolling := period(least, most)
	return form[rule.Period]{rolling.expected + `, or "day"`, func(raw any) (rule.Period, bool) {
		if s, _ := raw.(string); sheet.Key(s) == "day" {
			return rule.Day, true
		}
		return rolling.read(raw)
	}}
}

// duration reads what time.ParseDuration does, and whole days as "7d".
func duration(least, most time.Duration) form[time.Duration] {
	expected := fmt.Sprintf("a duration with its unit, from %q to %q", showDuration(least), showDuration(most))
	return textual(expected, func(s string) (time.Duration, bool) {
		s = strings.ReplaceAll(s, " ", "")
		v, err := time.ParseDuration(s)
		if days, ok := strings.CutSuffix(s, "d"); ok {
			var n uint64
			n, err = strconv.ParseUint(days, 10, 16)
			v = time.Duration(n) * day
		}
		return v, err == nil && v >= least && v <= most
	})
}

func showDuration(d time.Duration) string {
	if d%day == 0 {
		return fmt.Sprintf("%dd", d/day)
	}
	return strings.Replace(d.String(), "m0s", "m", 1)
}

var (
	sizeForm = regexp.MustCompile(`^([0-9]{1,18}) ?([a-z]*)$`)
	bytesIn  = map[string]int64{
		"": 1, "b": 1, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
		"kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
	}
)

// size reads a number of bytes, bare or with a unit: KiB to TiB are powers of 1,024, and kB to TB of 1,000.
func size[T int | int64](least, most T) form[T] {
	expected := fmt.Sprintf("a size from %q to %q", showSize(int64(least)), showSize(int64(most)))
	return form[T]{expected, func(raw any) (T, bool) {
		s, _ := raw.(string)
		if m := sizeForm.FindStringSubmatch(strings.ToLower(strings.TrimSpace(s))); m != nil {
			n, _ := sheet.Digits([]byte(m[1]))
			unit := bytesIn[m[2]]
			return T(n * unit), unit > 0 && n <= int64(most)/unit && n*unit >= int64(least)
		}
		return integer[T](int64(least), int64(most)).read(raw)
	}}
}

func showSize(n int64) string {
	units := []string{"B", "KiB", "MiB", "GiB", "TiB"}
	for len(units) > 1 && n%1024 == 0 {
		n, units = n/1024, units[1:]
	}
	return fmt.Sprint(n, units[0])
}
