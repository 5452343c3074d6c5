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
	case c == Curtailments && l.Action != RemoveQuotes && l.Action != Notify:
		return fmt.Errorf("action %s does not apply to curtailments: expected remove-quotes or notify", l.Action)
	case c != Curtailments && l.Action == RemoveQuotes:
		return fmt.Errorf("action remove-quotes applies to curtailments only, not to %s", c)
	}
	return nil
}

// A Policy holds what the exchange decides for all members.
type Policy struct {
	TimeZone string `json:"time_zone"`
	// CountOrdersFrom is the time of day at which orders begin to count.
	CountOrdersFrom time.Duration `json:"count_orders_from"`
	// Defaults is indexed by Count, the two totals included. Curtailments has none.
	Defaults  [Manual]Limit    `json:"defaults"`
	MinPeriod Period           `json:"min_seconds"`
	MaxPeriod Period           `json:"max_seconds"`
	Shadow    [NumMarkets]bool `json:"shadow"`
	// Strict refuses what goes beyond Rule 714(d).
	Strict bool `json:"strict"`
}

// DefaultPolicy returns the policy of the exchange's circular.
func DefaultPolicy() Policy {
	perSecond := func(n uint64) Limit { return Limit{Limit: n, Period: Second, Action: Block} }
	return Policy{
		TimeZone:        "America/New_York",
		CountOrdersFrom: 9 * time.Hour,
		Defaults: [Manual]Limit{
			OrdersSimple: perSecond(20_000), OrdersComplex: perSecond(20_000), OrdersStock: perSecond(20_000),
			ContractsSimple: perSecond(100_000), ContractsComplex: perSecond(200_000),
			OrdersTotal: perSecond(20_000), ContractsTotal: perSecond(100_000),
		},
		MinPeriod: Second,
		MaxPeriod: 86_400 * Second,
	}
}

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
