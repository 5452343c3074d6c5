// Package suggest finds each program's peaks in recorded flow, and turns them
// into limits. A limit that equals a peak is never triggered by that flow, and
// one below it is.
package suggest

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/replay"
)

// A Peak is the highest that a count was over one period.
type Peak struct {
	Target string      `json:"target"`
	Count  rule.Count  `json:"count"`
	Period rule.Period `json:"seconds"`
	Value  uint64      `json:"value"`
	Time   time.Time   `json:"time"` // when it was first reached
}

// Findings are what Measure finds.
type Findings struct {
	// Peaks has each count that the flow adds to, over each period. They are
	// sorted by target and count, and then come in the order of the periods.
	Peaks   []Peak    `json:"peaks"`
	Largest []Largest `json:"largest,omitempty"`
}

// Optional lists what is measured only on request. Most members have no such limit, and their flow may lack the figures.
var Optional = []rule.Count{rule.Trades, rule.Notional, rule.QuantityCap, rule.NotionalCap}

// A meter is the rule with every count over the day, and no limit in reach. So
// the rule decides what counts, where, and when it is cleared; each rise of a
// count then goes to that count's window.
type meter struct {
	*replay.Local
	periods  []rule.Period
	windows  []*window // by counter
	warn     func(string)
	setLimit bool

	sums, caps []rule.Count  // those of Optional that are measured
	capped     input.Figures // what the caps bound
	records    map[capKey]record
}

// Measure plays flow. also holds those of Optional that are wanted.
func Measure(cfg *config.Config, units []rule.UnitRow, periods []rule.Period, also []rule.Count, flow replay.Flow, warn func(string)) (*Findings, error) {
	loc, err := zone.Load(cfg.Policy.TimeZone)
	if err != nil {
		return nil, err
	}
	settings := &rule.Settings{Policy: unlimited(cfg.Policy), Units: units}
	if len(units) == 0 { // the suggested table will name each unit, and so none will be refused
		settings.Policy.Unlisted = rule.UnlistedDefaults
	}
	poolless := *cfg
	poolless.Capacity.PoolBytes = rule.MinPoolBytes // a day's count takes no bucket
	local, err := replay.NewLocal(&poolless, settings, warn)
	if err != nil {
		return nil, err
	}
	m := &meter{Local: local, periods: periods, warn: warn, records: map[capKey]record{}}
	for _, count := range also {
		switch count {
		case rule.QuantityCap:
			m.caps, m.capped = append(m.caps, count), m.capped|input.Quantity
		case rule.NotionalCap:
			m.caps, m.capped = append(m.caps, count), m.capped|input.Value
		default:
			m.sums = append(m.sums, count)
		}
	}
	if _, err := replay.Play(flow, settings, m, warn); err != nil {
		return nil, err
	}
	return &Findings{m.peaks(loc), m.largest(loc)}, nil
}

var outOfReach = rule.Limit{Limit: rule.MaxLimit, Period: rule.Day, Action: rule.Notify}

func unlimited(p rule.Policy) rule.Policy {
	p.Strict, p.Highest = false, rule.Highest{}
	for c := range p.Defaults {
		p.Defaults[c] = outOfReach
	}
	return p
}

// Unit gives a unit's program a limit on each count that has no default, since it would not be counted without one.
func (m *meter) Unit(name string) (uint32, error) {
	unit, err := m.Local.Unit(name)
	if err != nil || m.Refused(unit) { // a limit would end the refusal
		return unit, err
	}
	program, _ := m.ProgramName(m.UnitState(unit).Program)
	for _, count := range m.sums {
		if _, err := m.Local.Do(&rule.Command{Op: rule.OpSetLimit, Target: program, Count: count, Limit: outOfReach}); err != nil {
			return 0, err
		}
	}
	return unit, nil
}

func (m *meter) Send(row *input.Row, e rule.Event) (int64, error) {
	m.follow(row, &e) // to see that midnight or an enable has cleared a count
	accepted, err := m.Local.Send(row, e)
	m.follow(row, &e)
	if accepted > 0 {
		m.measure(row, &e)
	}
	return accepted, err
}

// follow brings the windows of e's counts up to date.
func (m *meter) follow(row *input.Row, e *rule.Event) {
	count, counts := row.AddsTo()
	for _, unit := range e.Sides() {
		if unit == 0 || !counts {
			continue
		}
		p, addsTo := m.Counters(unit, count)
		for _, k := range addsTo {
			if k >= rule.NumEventKinds && len(m.sums) == 0 {
				break
			}
			i := int(p)*rule.NumCounters + int(k)
			for len(m.windows) <= i {
				m.windows = append(m.windows, nil)
			}
			if m.windows[i] == nil {
				m.windows[i] = newWindow(m.periods)
			}
			m.windows[i].follow(e.Time, m.Count(p, k, e.Time).Value)
		}
	}
}

func (m *meter) Do(c *rule.Command) (rule.Outcome, error) {
	if c.Op != rule.OpSetLimit {
		return m.Local.Do(c)
	}
	if !m.setLimit {
		m.warn("set-limit rows are left out of the peaks, but a replay of this flow will obey them")
	}
	m.setLimit = true
	return rule.Outcome{}, nil
}

func (m *meter) peaks(zone *time.Location) []Peak {
	peaks := []Peak{}
	for i, w := range m.windows {
		if w == nil || w.spans[0].peak == 0 {
			continue
		}
		p, k := uint32(i/rule.NumCounters), rule.Counter(i%rule.NumCounters)
		target, count := m.Program(p, m.Clock()).Name, m.Count(p, k, m.Clock()).Count
		for j, s := range w.spans {
			peaks = append(peaks, Peak{target, count, m.periods[j], s.peak, time.Unix(0, s.peakAt).In(zone)})
		}
	}
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Or(cmp.Compare(a.Target, b.Target), cmp.Compare(a.Count, b.Count)) })
	return peaks
}
