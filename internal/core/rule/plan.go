package rule

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"
)

// A plan is a Settings that has been checked against the state, by folded name.
type plan struct {
	zone     *time.Location
	rows     []UnitRow          // the listed units, then the unlisted ones that limits name
	units    map[string]int     // index into rows
	groups   map[string]UnitRow // a group's first row
	limits   map[string]*[NumCounters]*LimitRow
	listed   int      // how many of rows are listed
	displace []uint32 // former units whose names now belong to groups
}

func (m *Machine) planSettings(s *Settings) (*plan, error) {
	if s == nil {
		return nil, errors.New("the command has no settings")
	}
	pl := &plan{units: map[string]int{}, groups: map[string]UnitRow{}, limits: map[string]*[NumCounters]*LimitRow{}, listed: len(s.Units)}
	var err error
	pl.zone, err = s.Policy.check(m.zones)
	if err != nil {
		return nil, err
	}
	for _, row := range s.Units {
		if err := pl.addUnit(row, s.Policy.Strict); err != nil {
			return nil, fmt.Errorf("unit %q: %w", row.Unit, err)
		}
	}
	for i := range s.Limits {
		if err := pl.addLimit(&s.Limits[i], &s.Policy); err != nil {
			return nil, fmt.Errorf("the %s limit of %q: %w", s.Limits[i].Count, s.Limits[i].Target, err)
		}
	}
	return pl, m.checkPlan(pl)
}

func (p *Policy) check(zones Zones) (*time.Location, error) {
	if p.CountOrdersFrom < 0 || p.CountOrdersFrom >= 24*time.Hour || len(p.TimeZone) > MaxName {
		return nil, errors.New("the time zone or the start of counting is out of range")
	}
	// The bounds on periods are for what members choose.
	unbounded := Policy{MaxPeriod: math.MaxUint32, Strict: p.Strict}
	for c, l := range p.Defaults {
		if err := unbounded.CheckLimit(Count(c), l); err != nil && (counts[c].perSecond != noDefault || l != Limit{}) {
			return nil, fmt.Errorf("the default for %s: %w", Count(c), err)
		}
	}
	return zones(p.TimeZone)
}

func (pl *plan) addUnit(row UnitRow, strict bool) error {
	for i, name := range []string{row.Unit, row.Member, row.Group, row.Owner} {
		if err := CheckName(name); err != nil && (i == 0 || name != "") {
			return err
		}
	}
	if _, twice := pl.units[Fold(row.Unit)]; twice {
		return errors.New("it is listed twice")
	}
	if row.Market >= NumMarkets {
		return errors.New("its market is unknown")
	}
	pl.units[Fold(row.Unit)] = len(pl.rows)
	pl.rows = append(pl.rows, row)
	if row.Group == "" {
		return nil
	}
	first, known := pl.groups[Fold(row.Group)]
	switch {
	case strict && row.Owner != "":
		return errors.New("a clearing firm's group goes beyond Rule 714(d), and the exchange has set strict")
	case !known:
		pl.groups[Fold(row.Group)] = row
	case (first.Market == Mercury) != (row.Market == Mercury):
		return fmt.Errorf("group %s mixes Mercury with another market", row.Group)
	case Fold(first.Owner) != Fold(row.Owner):
		return fmt.Errorf("group %s has two owners, %q and %q", row.Group, first.Owner, row.Owner)
	case first.Owner == "" && Fold(first.Member) != Fold(row.Member):
		return fmt.Errorf("group %s mixes members %s and %s, and has no owner", row.Group, first.Member, row.Member)
	}
	return nil
}

func (pl *plan) addLimit(row *LimitRow, policy *Policy) error {
	key := Fold(row.Target)
	first, isGroup := pl.groups[key]
	if !isGroup {
		if _, known := pl.units[key]; !known {
			if err := pl.addUnit(UnitRow{Unit: row.Target}, false); err != nil {
				return err
			}
		}
		first = pl.rows[pl.units[key]]
		if first.Group != "" {
			return fmt.Errorf("the unit is counted in group %s", first.Group)
		}
	}
	counter, ok := row.Count.CounterOn(first.Market)
	if !ok {
		return fmt.Errorf("%s has no such count", first.Market)
	}
	if pl.limits[key] == nil {
		pl.limits[key] = new([NumCounters]*LimitRow)
	}
	if before := pl.limits[key][counter]; before != nil && before.Limit != row.Limit {
		return errors.New("it has two different rows")
	}
	pl.limits[key][counter] = row
	return policy.CheckLimit(row.Count, row.Limit)
}

// checkPlan checks pl against the units that exist, none of which ever goes away.
func (m *Machine) checkPlan(pl *plan) error {
	for key, first := range pl.groups {
		if _, clash := pl.units[key]; clash {
			return fmt.Errorf("%s is the name of both a unit and a group", first.Group)
		}
	}
	added := len(pl.rows)
	for i := uint32(1); i <= m.h.units; i++ {
		u := &m.units[i]
		key := Fold(u.name.String())
		if _, known := pl.units[key]; known {
			added--
		} else if _, clash := pl.groups[key]; clash {
			if u.real != (states{}) {
				return fmt.Errorf("%s is a unit that is not open: enable it before its name goes to a group", &u.name)
			}
			pl.displace = append(pl.displace, i)
		}
	}
	return m.checkCapacity(added)
}

// formerName returns an unused name for unit i, whose own goes to a group.
func (m *Machine) formerName(pl *plan, i uint32) string {
	for n := i; ; n += uint32(len(m.units)) {
		name := fmt.Sprintf("%.24s (former unit %d)", &m.units[i].name, n)
		_, known := m.names[Fold(name)]
		_, isUnit := pl.units[Fold(name)]
		if _, isGroup := pl.groups[Fold(name)]; !known && !isUnit && !isGroup {
			return name
		}
	}
}

func (m *Machine) checkCapacity(added int) error {
	if need := int(m.h.units) + added; need >= len(m.units) {
		return fmt.Errorf("%d units do not fit in a capacity of %d: raise units under [capacity] in exchange.toml", need, len(m.units)-1)
	}
	return nil
}

func (m *Machine) checkNewUnit(name string) error {
	if err := CheckName(name); err != nil {
		return err
	}
	if t, known := m.names[Fold(name)]; known && t.unit == 0 {
		return fmt.Errorf("%s is a group, where a unit is required", strings.TrimSpace(name))
	} else if known {
		return fmt.Errorf("unit %s exists", strings.TrimSpace(name))
	}
	return m.checkCapacity(1)
}
