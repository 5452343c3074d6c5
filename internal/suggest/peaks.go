// Package suggest finds each program's peaks in recorded flow, and turns them
// into limits. The peaks are the rule's own, so a limit that equals one is
// never triggered by that flow, and one below it is.
package suggest

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/config"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/rule"
)

// A Peak is the highest that a count was over one period.
type Peak struct {
	Target  string     `json:"target"`
	Count   rule.Count `json:"count"`
	Seconds uint32     `json:"seconds"` // or rule.Day
	Value   uint64     `json:"value"`
	Time    time.Time  `json:"time"` // when it was first reached
}

type key struct {
	program uint32
	count   rule.Count
}

// A meter is the rule with one period for every count, and no limit in reach.
type meter struct {
	*replay.Local
	seconds uint32
	peaks   map[key]Peak
}

// meters plays flow into several meters at once.
type meters struct {
	all      []*meter
	zone     *time.Location
	warn     func(string)
	setLimit bool
}

// Peaks returns the peak of each count that flow adds to, over each period. They
// are sorted by target and count, and then come in the order of periods.
func Peaks(cfg *config.Config, units []rule.UnitRow, periods []uint32, flow replay.Flow, warn func(string)) ([]Peak, error) {
	zone, err := time.LoadLocation(cfg.Policy.TimeZone)
	if err != nil {
		return nil, err
	}
	ms := &meters{zone: zone, warn: warn}
	settings := &rule.Settings{Policy: cfg.Policy, Units: units}
	for _, seconds := range periods {
		settings.Policy = unlimited(cfg.Policy, seconds)
		local, err := replay.NewLocal(cfg, settings, warn)
		if err != nil {
			return nil, err
		}
		ms.all = append(ms.all, &meter{local, seconds, map[key]Peak{}})
	}
	if _, err := replay.Play(flow, settings, ms, warn); err != nil {
		return nil, err
	}
	peaks := []Peak{}
	for _, m := range ms.all {
		for _, p := range m.peaks {
			peaks = append(peaks, p)
		}
	}
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Or(cmp.Compare(a.Target, b.Target), cmp.Compare(a.Count, b.Count)) })
	return peaks, nil
}

func unlimited(p rule.Policy, seconds uint32) rule.Policy {
	p.MinSeconds, p.MaxSeconds, p.Strict = 1, math.MaxUint32, false
	for c := range p.Defaults {
		p.Defaults[c] = rule.Limit{Limit: rule.MaxLimit, Seconds: seconds, Action: rule.Notify}
	}
	return p
}

// Unit returns the same number from every meter, because they meet the same names.
func (ms *meters) Unit(name string) (unit uint32, err error) {
	for _, m := range ms.all {
		if unit, err = m.Unit(name); err != nil {
			break
		}
	}
	return unit, err
}

func (ms *meters) Send(e *replay.Event) (accepted int64, err error) {
	for _, m := range ms.all {
		m.reach(e.Time, ms.zone)
		if accepted, err = m.Send(e); err != nil {
			break
		}
	}
	return accepted, err
}

func (ms *meters) Do(c *rule.Command) (out rule.Outcome, err error) {
	if c.Op == rule.OpSetLimit {
		if !ms.setLimit {
			ms.warn("set-limit rows are left out of the peaks, but a replay of this flow will obey them")
		}
		ms.setLimit = true
		return out, nil
	}
	for _, m := range ms.all {
		m.reach(c.Time, ms.zone)
		if out, err = m.Do(c); err != nil {
			break
		}
	}
	return out, err
}

func (ms *meters) Finish() (result *replay.Result, err error) {
	for _, m := range ms.all {
		m.collect(ms.zone)
		if result, err = m.Finish(); err != nil {
			break
		}
	}
	return result, err
}

// reach takes the day's peaks if t is in a later day, where the rule forgets them.
func (m *meter) reach(t int64, zone *time.Location) {
	if t >= m.Boundary() {
		m.collect(zone)
		// A row that counts nowhere would not end the day, and each such row would collect again.
		_, _ = m.Do(&rule.Command{Op: rule.OpTick, Time: t}) // a tick cannot fail
	}
}

func (m *meter) collect(zone *time.Location) {
	for p := uint32(1); p <= m.Programs(); p++ {
		program := m.Program(p, m.Clock())
		for _, c := range program.Counts {
			if k := (key{p, c.Count}); c.Peak > m.peaks[k].Value {
				m.peaks[k] = Peak{program.Name, c.Count, m.seconds, c.Peak, time.Unix(0, c.PeakAt).In(zone)}
			}
		}
	}
}
