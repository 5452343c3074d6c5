package rule

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"time"
)

// A Policy holds what the exchange decides for all members.
type Policy struct {
	TimeZone string `json:"time_zone"`
	// CountOrdersFrom is the time of day at which orders begin to count.
	CountOrdersFrom time.Duration `json:"count_orders_from"`
	// Defaults is indexed by Count, for the counts before Manual. Curtailments has none.
	Defaults  [Manual]Limit    `json:"defaults"`
	MinPeriod Period           `json:"min_seconds"`
	MaxPeriod Period           `json:"max_seconds"`
	Shadow    [NumMarkets]bool `json:"shadow"`
	// Strict refuses what goes beyond Rule 714(d).
	Strict bool `json:"strict"`

	// The rest is left out of the JSON while it is unset, so that the first release's settings keep their digests.

	Modify   Modify        `json:"modify_while_blocked,omitempty"`
	Unlisted Unlisted      `json:"unlisted_units,omitempty"`
	Highest  Highest       `json:"highest,omitzero"`
	Calendar []CalendarDay `json:"calendar,omitempty"` // in order of date
}

// DefaultPolicy returns the policy of the exchange's circular.
func DefaultPolicy() Policy {
	p := Policy{TimeZone: "America/New_York", CountOrdersFrom: 9 * time.Hour, MinPeriod: Second, MaxPeriod: 86_400 * Second}
	for c := range p.Defaults {
		p.Defaults[c] = Count(c).defaultLimit()
	}
	return p
}

// Default returns the limit of a count that has no row of its own.
func (p *Policy) Default(c Count) Limit {
	if int(c) < len(p.Defaults) {
		return p.Defaults[c]
	}
	return c.defaultLimit()
}

// Zones finds a time zone by its name. The rule calls it on its own thread, at a start and for a change of
// settings, so it should answer from memory. The rule has no zone data of its own, since an engine links it.
type Zones func(name string) (*time.Location, error)

// CheckLimit reports why the exchange does not allow l on count c, which must be named as its program's market names it.
func (p *Policy) CheckLimit(c Count, l Limit) error {
	if err := l.Check(c); err != nil {
		return err
	}
	if l.Period != Day && (l.Period < p.MinPeriod || l.Period > p.MaxPeriod) {
		return fmt.Errorf("period of %s seconds is out of range: expected %s to %s, or day", l.Period, p.MinPeriod, p.MaxPeriod)
	}
	if int(c) < NumCounts && p.Highest[c] != 0 && l.Limit > p.Highest[c] {
		return fmt.Errorf("limit %d is above the highest that the exchange allows for %s: expected at most %d", l.Limit, c, p.Highest[c])
	}
	if p.Strict && l.Action == Notify {
		return errors.New("action notify goes beyond Rule 714(d), and the exchange has set strict")
	}
	return nil
}

// CheckChange is CheckLimit for a set-limit or a planned row, whose zero Limit takes the limit away.
func (p *Policy) CheckChange(c Count, l Limit) error {
	if l != (Limit{}) {
		return p.CheckLimit(c, l)
	}
	if p.Default(c) != (Limit{}) {
		return fmt.Errorf("the limit on %s cannot be taken away, because every program must have one: set another instead", c)
	}
	return nil
}

func (p *Policy) check(zones Zones) (*time.Location, error) {
	if !isTimeOfDay(p.CountOrdersFrom) || len(p.TimeZone) > MaxName {
		return nil, errors.New("the time zone or the start of counting is out of range")
	}
	if p.Modify > ModifyNone || p.Unlisted > UnlistedRefuse {
		return nil, errors.New("modify_while_blocked or unlisted_units has an unknown value")
	}
	if len(p.Calendar) > MaxCalendarDays {
		return nil, fmt.Errorf("the calendar has %d dates: expected at most %d", len(p.Calendar), MaxCalendarDays)
	}
	for i, day := range p.Calendar {
		if !isTimeOfDay(day.CountOrdersFrom) || i > 0 && day.Date <= p.Calendar[i-1].Date {
			return nil, fmt.Errorf("the calendar's %s is out of order, or its start of counting is out of range", day.Date)
		}
	}
	// The bounds on periods are for what members choose.
	unbounded := Policy{MaxPeriod: math.MaxUint32, Strict: p.Strict, Highest: p.Highest}
	for c, l := range p.Defaults {
		if err := unbounded.CheckLimit(Count(c), l); err != nil && (counts[c].perSecond != noDefault || l != Limit{}) {
			return nil, fmt.Errorf("the default for %s: %w", Count(c), err)
		}
	}
	return zones(p.TimeZone)
}

func isTimeOfDay(d time.Duration) bool { return d >= 0 && d < 24*time.Hour }

// Policy returns the policy in force.
func (v *View) Policy() Policy {
	h := v.h
	p := Policy{
		TimeZone: h.zone.String(), CountOrdersFrom: time.Duration(h.countAfter), Defaults: h.defaults,
		MinPeriod: h.minPeriod, MaxPeriod: h.maxPeriod, Shadow: h.shadow, Strict: h.strict,
		Modify: v.more.modify, Unlisted: v.more.unlisted, Highest: Highest(v.more.highest[:NumCounts]),
	}
	for _, day := range v.calendar() {
		p.Calendar = append(p.Calendar, CalendarDay{day.date, time.Duration(day.countAfter)})
	}
	return p
}

// Modify returns Policy().Modify, and allocates nothing.
func (v *View) Modify() Modify { return v.more.modify }

// Unlisted returns Policy().Unlisted, and allocates nothing.
func (v *View) Unlisted() Unlisted { return v.more.unlisted }

func (v *View) calendar() []storedDay { return v.more.calendar[:min(v.more.days, MaxCalendarDays)] }

func (v *View) setPolicy(p *Policy) {
	h, more := v.h, v.more
	h.zone.set(p.TimeZone)
	h.countAfter, h.defaults, h.shadow, h.strict = int64(p.CountOrdersFrom), p.Defaults, p.Shadow, p.Strict
	h.minPeriod, h.maxPeriod = p.MinPeriod, p.MaxPeriod
	more.modify, more.unlisted, more.days = p.Modify, p.Unlisted, uint32(len(p.Calendar))
	copy(more.highest[:], p.Highest[:])
	clear(more.calendar[:])
	for i, day := range p.Calendar {
		more.calendar[i] = storedDay{day.Date, int64(day.CountOrdersFrom)}
	}
}

// Highest holds, by Count, the highest limit that may be set, whatever its period. 0 sets no bound.
// Its JSON goes by name, so that it stays the same when a count is added.
type Highest [NumCounts]uint64

// MarshalJSON writes the bounds that are set.
func (h Highest) MarshalJSON() ([]byte, error) {
	byName := map[Count]uint64{}
	for c, most := range h {
		if most != 0 {
			byName[Count(c)] = most
		}
	}
	return json.Marshal(byName)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (h *Highest) UnmarshalJSON(b []byte) error {
	var byName map[Count]uint64
	err := json.Unmarshal(b, &byName)
	*h = Highest{}
	for c, most := range byName {
		h[c] = most
	}
	return err
}

// MaxCalendarDays is the most dates that a calendar can have.
const MaxCalendarDays = 256

// A CalendarDay gives one date its own start of counting.
type CalendarDay struct {
	Date            Date          `json:"date"`
	CountOrdersFrom time.Duration `json:"count_orders_from"`
}

// A Date is a day of the exchange's calendar, counted from 1 January 1970.
type Date int64

const secondsADay = 86_400

// DateOf returns the date that t has in its own zone.
func DateOf(t time.Time) Date {
	y, m, d := t.Date()
	return Date(time.Date(y, m, d, 0, 0, 0, 0, time.UTC).Unix() / secondsADay)
}

func (d Date) String() string { return time.Unix(int64(d)*secondsADay, 0).UTC().Format(time.DateOnly) }

// MarshalText writes the date as 2016-11-25.
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (d *Date) UnmarshalText(b []byte) error {
	t, err := time.Parse(time.DateOnly, string(b))
	if err != nil {
		return fmt.Errorf("%.40q is not a date: expected one such as 2016-11-25", b)
	}
	*d = DateOf(t)
	return nil
}
