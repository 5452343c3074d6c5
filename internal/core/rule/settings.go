package rule

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Bounds that no exchange can configure.
const (
	MaxLimit    = 1_000_000_000_000_000
	MaxQuantity = 1_000_000_000
	// MaxValue is the highest value of one fill, in the exchange's money unit.
	MaxValue = 1_000_000_000_000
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
	case l.Action < Block || l.Action > Reject:
		return errors.New("the limit has no action")
	case c.IsCap() && l.Action != Reject:
		return fmt.Errorf("action %s does not apply to %s: expected reject", l.Action, c)
	case c.IsCap() && (l.Period != Day || l.Warn != 0):
		return fmt.Errorf("%s is a cap on a single order, so it takes no period and no warning level", c)
	case !c.IsCap() && l.Action == Reject:
		return fmt.Errorf("action reject applies to max-quantity and max-notional only, not to %s", c)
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
	// From is when a planned row takes effect, in Unix nanoseconds, and is 0 for any other. Only
	// a planned row may have the zero Limit, which takes away a limit that has no default.
	From int64 `json:"effective,omitempty"`
	// SetAt is when an operator's set-limit made the row, or planned it if it is still waiting,
	// in Unix nanoseconds. It is 0 for a row of a table.
	SetAt int64 `json:"set_at,omitempty"`
}

// AsOf returns the rows as they stand at now, in Unix nanoseconds. Of a count's rows whose times have come, the
// last stands in for the undated one and all the others, and keeps its From. The later ones stay as they are.
func AsOf(rows []LimitRow, now int64) (inForce, planned []LimitRow) {
	type key struct {
		target  string
		counter Counter
	}
	at := map[key]int{}
	for _, row := range rows {
		k := key{Fold(row.Target), counts[int(row.Count)%NumCounts].counter}
		switch i, seen := at[k]; {
		case row.From != 0 && row.From > now:
			planned = append(planned, row)
		case !seen:
			at[k], inForce = len(inForce), append(inForce, row)
		case row.From > inForce[i].From:
			inForce[i] = row
		}
	}
	slices.SortStableFunc(planned, func(a, b LimitRow) int { return cmp.Compare(a.From, b.From) })
	return slices.DeleteFunc(inForce, func(row LimitRow) bool { return row.Limit == Limit{} }), planned
}
