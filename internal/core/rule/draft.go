package rule

import (
	"errors"
	"fmt"
	"strings"
	"time"
)

// A draft is a Settings that has been checked against the state, by folded name.
type draft struct {
	zone     *time.Location
	rows     []UnitRow                          // the listed units, then the unlisted ones that limits name
	units    map[string]int                     // index into rows
	groups   map[string]UnitRow                 // a group's first row
	limits   map[string]*[NumCounters]*LimitRow // those in force
	planned  []LimitRow                         // in order of time
	seen     map[rowKey]Limit
	listed   int      // how many of rows are listed
	displace []uint32 // former units whose names now belong to groups
}

type rowKey struct {
	target  string
	counter Counter
	from    int64
}

func (m *Machine) draftSettings(c *Command) (*draft, error) {
	s := c.Settings
	if s == nil {
		return nil, errors.New("the command has no settings")
	}
	d := &draft{units: map[string]int{}, groups: map[string]UnitRow{}, limits: map[string]*[NumCounters]*LimitRow{}, listed: len(s.Units), seen: map[rowKey]Limit{}}
	var err error
	d.zone, err = s.Policy.check(m.zones)
	if err != nil {
		return nil, err
	}
	for _, row := range s.Units {
		if err := d.addUnit(row, s.Policy.Strict); err != nil {
			return nil, fmt.Errorf("unit %q: %w", row.Unit, err)
		}
	}
	rows := make([]LimitRow, 0, len(s.Limits))
	for _, row := range s.Limits {
		fresh, err := d.checkLimit(&row, &s.Policy)
		if err != nil {
			return nil, fmt.Errorf("the %s limit of %q: %w", row.Count, row.Target, err)
		} else if fresh {
			rows = append(rows, row)
		}
	}
	rows, d.planned = AsOf(rows, m.presentFor(c))
	for i := range rows {
		key := Fold(rows[i].Target)
		if d.limits[key] == nil {
			d.limits[key] = new([NumCounters]*LimitRow)
		}
		d.limits[key][counts[rows[i].Count].counter] = &rows[i]
	}
	waiting := map[string]int{}
	for _, row := range d.planned {
		waiting[Fold(row.Target)]++
		if waiting[Fold(row.Target)] > MaxPlans {
			return nil, fmt.Errorf("the limits of %q: %w", row.Target, errManyPlans)
		}
	}
	if err := m.checkPlanRoom(len(d.planned)); err != nil {
		return nil, err
	}
	return d, m.checkDraft(d)
}

func (d *draft) addUnit(row UnitRow, strict bool) error {
	for i, name := range []string{row.Unit, row.Member, row.Group, row.Owner} {
		if err := CheckName(name); err != nil && (i == 0 || name != "") {
			return err
		}
	}
	if _, twice := d.units[Fold(row.Unit)]; twice {
		return errors.New("it is listed twice")
	}
	if row.Market >= NumMarkets {
		return errors.New("its market is unknown")
	}
	d.units[Fold(row.Unit)] = len(d.rows)
	d.rows = append(d.rows, row)
	if row.Group == "" {
		return nil
	}
	first, known := d.groups[Fold(row.Group)]
	switch {
	case strict && row.Owner != "":
		return errors.New("a clearing firm's group goes beyond Rule 714(d), and the exchange has set strict")
	case !known:
		d.groups[Fold(row.Group)] = row
	case (first.Market == Mercury) != (row.Market == Mercury):
		return fmt.Errorf("group %s mixes Mercury with another market", row.Group)
	case Fold(first.Owner) != Fold(row.Owner):
		return fmt.Errorf("group %s has two owners, %q and %q", row.Group, first.Owner, row.Owner)
	case first.Owner == "" && Fold(first.Member) != Fold(row.Member):
		return fmt.Errorf("group %s mixes members %s and %s, and has no owner", row.Group, first.Member, row.Member)
	}
	return nil
}

// checkLimit checks a row, and reports whether it is the first for its count and time.
func (d *draft) checkLimit(row *LimitRow, policy *Policy) (fresh bool, err error) {
	key := Fold(row.Target)
	first, isGroup := d.groups[key]
	if !isGroup {
		if _, known := d.units[key]; !known {
			if err := d.addUnit(UnitRow{Unit: row.Target}, false); err != nil {
				return false, err
			}
		}
		first = d.rows[d.units[key]]
		if first.Group != "" {
			return false, fmt.Errorf("the unit is counted in group %s", first.Group)
		}
	}
	counter, ok := row.Count.CounterOn(first.Market)
	before, twice := d.seen[rowKey{key, counter, row.From}]
	d.seen[rowKey{key, counter, row.From}] = row.Limit
	switch {
	case !ok:
		return false, fmt.Errorf("%s has no such count", first.Market)
	case twice && before != row.Limit:
		return false, errors.New("it has two different rows")
	case row.From < 0 || row.From > MaxTime:
		return false, errPlanTime
	case row.From != 0:
		return !twice, policy.CheckChange(row.Count.NameOn(first.Market), row.Limit)
	}
	return !twice, policy.CheckLimit(row.Count.NameOn(first.Market), row.Limit)
}

// checkDraft checks d against the units that exist, none of which ever goes away.
func (m *Machine) checkDraft(d *draft) error {
	for key, first := range d.groups {
		if _, clash := d.units[key]; clash {
			return fmt.Errorf("%s is the name of both a unit and a group", first.Group)
		}
	}
	added := len(d.rows)
	for i := uint32(1); i <= m.h.units; i++ {
		u := &m.units[i]
		key := Fold(u.name.String())
		if _, known := d.units[key]; known {
			added--
		} else if _, clash := d.groups[key]; clash {
			if u.real != (states{}) {
				return fmt.Errorf("%s is a unit that is not open: enable it before its name goes to a group", &u.name)
			}
			d.displace = append(d.displace, i)
		}
	}
	return m.checkCapacity(added)
}

// formerName returns an unused name for unit i, whose own goes to a group.
func (m *Machine) formerName(d *draft, i uint32) string {
	for n := i; ; n += uint32(len(m.units)) {
		name := fmt.Sprintf("%.24s (former unit %d)", &m.units[i].name, n)
		_, known := m.names[Fold(name)]
		_, isUnit := d.units[Fold(name)]
		if _, isGroup := d.groups[Fold(name)]; !known && !isUnit && !isGroup {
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
