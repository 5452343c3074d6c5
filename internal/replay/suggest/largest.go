package suggest

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// A Largest is the most that one of a program's orders or modifications stated, of the figure that a cap bounds.
type Largest struct {
	Target string     `json:"target"`
	Count  rule.Count `json:"count"`
	Value  uint64     `json:"value"`
	Time   time.Time  `json:"time"` // when it was first stated
}

type capKey struct {
	program uint32
	count   rule.Count
}

// A record is the largest figure so far. It is rule.NotStated once an order has stated none.
type record struct {
	value uint64
	at    int64
}

// Needs implements replay.Terms: a figure is needed if a limit is to be suggested for it.
func (m *meter) Needs(row *input.Row, e *rule.Event) input.Figures {
	if row.Kind == input.Order || row.Kind == input.Cross || row.Kind == input.Modify {
		return m.capped
	}
	return m.Local.Needs(row, e)
}

// measure notes the size of a row that was accepted.
func (m *meter) measure(row *input.Row, e *rule.Event) {
	if row.Kind != input.Order && row.Kind != input.Cross && (row.Kind != input.Modify || row.Reduction) {
		return
	}
	for _, count := range m.caps {
		figure := row.Size.Quantity
		if count == rule.NotionalCap {
			figure = row.Size.Value
		}
		for _, unit := range e.Sides() {
			if unit == 0 || figure == rule.NotStated && row.Kind == input.Modify { // it need not state one
				continue
			}
			if key := (capKey{m.UnitState(unit).Program, count}); figure > m.records[key].value {
				m.records[key] = record{figure, e.Time}
			}
		}
	}
}

// largest returns the records, sorted by target and cap. A cap would reject an order that states no figure, so its program gets none.
func (m *meter) largest(zone *time.Location) (all []Largest) {
	unstated := map[rule.Count][]string{}
	for key, r := range m.records {
		target, _ := m.ProgramName(key.program)
		if r.value == rule.NotStated {
			unstated[key.count] = append(unstated[key.count], target)
		} else {
			all = append(all, Largest{target, key.count, r.value, time.Unix(0, r.at).In(zone)})
		}
	}
	for _, count := range slices.Sorted(maps.Keys(unstated)) {
		m.warn(fmt.Sprintf("no %s is suggested where it would reject an order that does not state that figure: %s", count, list(unstated[count])))
	}
	slices.SortFunc(all, func(a, b Largest) int { return cmp.Or(cmp.Compare(a.Target, b.Target), cmp.Compare(a.Count, b.Count)) })
	return all
}
