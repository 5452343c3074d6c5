package rule

import (
	"errors"
	"fmt"
	"time"
)

// Bounds that no exchange can configure.
const (
	MaxLimit    = 1_000_000_000_000_000
	MaxQuantity = 1_000_000_000
	// MaxTime is the latest time of an event, in Unix nanoseconds: the year 2116.
	MaxTime = 1 << 62
)

// A Limit is one row of the limits table, without its target and count. The
// zero Limit means that the count has none.
type Limit struct {
	Limit  uint64 `json:"limit"`
	Period Period `json:"seconds"`
	Action Action `json:"action,omitempty"`
	Warn   uint8  `json:"warn,omitempty"` // percent of Limit, or 0
	_      uint16
}

// Check reports why l cannot be the limit of count c.
func (l Limit) Check(c Count) error {
	switch {
	case l.Limit > MaxLimit:
		return fmt.Errorf("limit %d is too large: expected 0 to %d", l.Limit, uint64(MaxLimit))
	case l.Warn > 99:
		return fmt.Errorf("warn %d is out of range: expected a percentage from 1 to 99", l.Warn)
	case l.Action < Block || l.Action > RemoveQuotes:
		return errors.New("the limit has no action")
	case c.DefaultAction() == RemoveQuotes && l.Action != RemoveQuotes && l.Action != Notify:
		return fmt.Errorf("action %s does not apply to %s: expected remove-quotes or notify", l.Action, c)
	case c.DefaultAction() != RemoveQuotes && l.Action == RemoveQuotes:
		return fmt.Errorf("action remove-quotes applies to curtailments only, not to %s", c)
	}
	return nil
}

// threshold is the highest count that neither warns nor triggers.
func (l *Limit) threshold() uint64 {
	if l.Warn != 0 {
		return l.Limit * uint64(l.Warn) / 100
	}
	return l.Limit
}

// span is the period in nanoseconds.
func (l *Limit) span() int64 { return int64(l.Period.Duration()) }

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

// CheckLimit reports why the exchange does not allow l on count c.
func (p *Policy) CheckLimit(c Count, l Limit) error {
	if err := l.Check(c); err != nil {
		return err
	}
	if l.Period != Day && (l.Period < p.MinPeriod || l.Period > p.MaxPeriod) {
		return fmt.Errorf("period of %s seconds is out of range: expected %s to %s, or day", l.Period, p.MinPeriod, p.MaxPeriod)
	}
	if p.Strict && l.Action == Notify {
		return errors.New("action notify goes beyond Rule 714(d), and the exchange has set strict")
	}
	return nil
}

// Settings is the whole of what the exchange and its members have chosen.
type Settings struct {
	Policy Policy     `json:"policy"`
	Units  []UnitRow  `json:"units"`
	Limits []LimitRow `json:"limits"`
}

// A UnitRow is one row of the units table.
type UnitRow struct {
	Unit   string `json:"unit"`
	Member string `json:"member,omitempty"`
	Market Market `json:"market"`
	Group  string `json:"group,omitempty"`
	// Owner is the clearing firm that owns Group, which may then span members.
	Owner string `json:"owner,omitempty"`
}

// A LimitRow is one row of the limits table. A Target that is neither a unit
// nor a group of the Settings is an unlisted unit that stands alone on ISE.
type LimitRow struct {
	Target string `json:"target"`
	Count  Count  `json:"count"`
	Limit
	// SetAt is when an operator's set-limit made the row, in Unix nanoseconds.
	// It is 0 for a row of a table.
	SetAt int64 `json:"set_at,omitempty"`
}
