package rule

// applySettings replaces the policy, the groups and the limits. Counts stay with
// a program's name, and states with the unit. A unit that the settings leave out
// stays, alone and unlisted.
func (m *Machine) applySettings(c *Command) error {
	d, err := m.draftSettings(c)
	if err != nil {
		return err
	}
	m.saveAll()
	m.begin(c)
	m.setPolicy(&c.Settings.Policy)
	m.zone = d.zone
	m.recalibrate(m.h.skew)
	for _, i := range d.displace {
		m.units[i].name.set(m.formerName(d, i))
	}
	m.regroup(m.listUnits(d))
	for p := uint32(1); p <= m.h.programs; p++ {
		if pr := &m.programs[p]; pr.first != 0 {
			m.setLimits(p, d.limits[Fold(pr.name.String())])
		}
	}
	m.setPlans(d.planned)
	m.index()
	m.setUsualUntil()
	return nil
}

// listUnits adds the new units, updates the others, and returns the row of each.
func (m *Machine) listUnits(d *draft) []UnitRow {
	for _, row := range d.rows {
		if m.names[Fold(row.Unit)].unit == 0 {
			m.newUnit(row.Unit)
		}
	}
	rows := make([]UnitRow, m.h.units+1)
	for i := uint32(1); i <= m.h.units; i++ {
		u := &m.units[i]
		at, named := d.units[Fold(u.name.String())]
		u.listed = named && at < d.listed
		if u.listed {
			rows[i] = d.rows[at]
			u.member.set(rows[i].Member)
		}
		u.market = rows[i].Market
		if !m.inShadow(u) {
			u.shadow = states{}
		}
	}
	return rows
}

func (m *Machine) newUnit(name string) uint32 {
	m.h.units++
	u := &m.units[m.h.units]
	*u = unit{}
	u.name.set(name)
	return m.h.units
}

// regroup puts each unit in the program that its row names.
func (m *Machine) regroup(rows []UnitRow) {
	programName := func(i uint32) string {
		if rows[i].Group != "" {
			return rows[i].Group
		}
		return m.units[i].name.String()
	}
	numbers := make(map[string]uint32, len(rows))
	for i := uint32(1); i <= m.h.units; i++ {
		numbers[Fold(programName(i))] = 0
	}
	var free []uint32
	floors := make([]floor, len(m.programs))
	for p := m.h.programs; p > 0; p-- {
		pr := &m.programs[p]
		if _, stays := numbers[Fold(pr.name.String())]; stays && pr.first != 0 {
			numbers[Fold(pr.name.String())], floors[p] = p, m.floorOf(p)
			pr.first = 0
		} else {
			m.resetProgram(p)
			free = append(free, p)
		}
	}
	for i := uint32(1); i <= m.h.units; i++ {
		if key := Fold(programName(i)); numbers[key] == 0 {
			p := uint32(0)
			if len(free) > 0 {
				p, free = free[len(free)-1], free[:len(free)-1]
			} else {
				p = m.newProgram()
			}
			m.programs[p].name.set(programName(i))
			numbers[key] = p
		}
	}
	for i := m.h.units; i > 0; i-- {
		p := numbers[Fold(programName(i))]
		u, pr := &m.units[i], &m.programs[p]
		if (pr.market == Mercury) != (u.market == Mercury) {
			for _, i := range m.countersOf(p) {
				m.forgetCount(i) // the two kinds of market count different things
			}
		}
		if u.program != p {
			m.inherit(u, floors[p])
		}
		u.program, u.next, pr.first = p, pr.first, i
		pr.market, pr.group = u.market, rows[i].Group != ""
		pr.owner.set(rows[i].Owner)
		pr.trigger = max(pr.trigger, u.cause.id, u.quotesCause.id)
	}
}

// A floor is what every unit of a program has reached, and why. A unit that
// only shadow mode has spared does not lower it.
type floor struct{ orders, quotes *storedCause }

func (m *Machine) floorOf(p uint32) floor {
	var f floor
	low := states{Deleted, true}
	for _, u := range m.unitsOf(p) {
		orders, quotes := u.cause, u.quotesCause
		if spared := u.real.state == Open && u.shadow.state != Open; !spared && u.real.state <= low.state {
			low.state, f.orders = u.real.state, &orders
		}
		if spared := !u.real.quotes && u.shadow.quotes; !spared {
			low.quotes, f.quotes = low.quotes && u.real.quotes, &quotes
		}
	}
	if low.state == Open {
		f.orders = nil
	}
	if !low.quotes {
		f.quotes = nil
	}
	return f
}

// inherit blocks a unit that joins a blocked group, by the group's own trigger.
func (m *Machine) inherit(u *unit, f floor) {
	for _, why := range []*storedCause{f.orders, f.quotes} {
		if why == nil {
			continue
		}
		if r := why.trigger(); m.rises(u, &r) {
			m.raise(u, &r)
		}
	}
}

func (m *Machine) newProgram() uint32 {
	m.h.programs++
	p := m.h.programs
	// Nothing beyond the last program is saved, so a rollback may have left anything here.
	m.programs[p] = program{}
	for _, i := range m.countersOf(p) {
		m.limits[i] = limitState{}
	}
	return p
}

func (m *Machine) resetProgram(p uint32) {
	m.programs[p] = program{}
	for _, i := range m.countersOf(p) {
		m.setLimit(i, Limit{})
		m.limits[i] = limitState{}
	}
}

// setLimits gives program p its permanent limits: rows, and defaults for the rest.
func (m *Machine) setLimits(p uint32, rows *[NumCounters]*LimitRow) {
	market, policy := m.programs[p].market, Policy{Defaults: m.h.defaults}
	for k := range Counter(NumCounters) {
		i := m.counter(p, k)
		g := &m.limits[i]
		count, exists := k.CountOn(market)
		l := Limit{}
		g.source, g.setAt = FromDefault, 0
		switch {
		case !exists:
			g.until, g.base = 0, Limit{}
		case rows == nil || rows[k] == nil:
			l = policy.Default(count)
		case rows[k].SetAt != 0:
			l, g.source, g.setAt = rows[k].Limit, FromOperator, setAtOnceDue(rows[k].SetAt, rows[k].From)
		default:
			l, g.source = rows[k].Limit, FromTable
		}
		if g.until != 0 {
			g.base = l
		} else if g.limit != l {
			m.setLimit(i, l)
		}
	}
}

// addLoneUnit adds an unlisted unit with the default limits.
func (m *Machine) addLoneUnit(name string) {
	p := uint32(1)
	if int(m.h.programs)+1 < len(m.programs) {
		p = m.newProgram()
	}
	for m.programs[p].first != 0 { // there are never more programs than units
		p++
	}
	pr, i := &m.programs[p], m.newUnit(name)
	save(m, pr)
	for _, i := range m.countersOf(p) {
		save(m, &m.limits[i])
	}
	pr.first, m.units[i].program = i, p
	pr.name.set(name)
	m.setLimits(p, nil)
	m.names[Fold(name)] = target{i, p}
	m.routes = m.routes[:i+1]
	m.refresh(p)
}
