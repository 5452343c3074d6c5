package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// seriesSteps is the number of steps, in time and again in value, of a series.
const seriesSteps = 100

// A collector collects one trigger's evidence.
type collector struct {
	Evidence
	record  *record.Record
	cleared uint64 // the position at which an operator last cleared the count
	drop    uint64 // how much of the oldest after that is still to be left out
	sum     uint64
	// queueEarliest is the earliest of this collector and of all after it in its queue.
	queueEarliest int64

	zone   *time.Location // nil until the window is set
	after  int64          // events at or before this are outside it
	shares map[uint32]*Share
	latest int64 // of the events so far
	cell   [2]uint64
}

// earliest returns a time before the window, without knowing the exchange's zone.
func (p *collector) earliest() int64 {
	t := p.record.Time
	if period := p.record.Trigger.Period; period != rule.Day {
		return t.UnixNano() - int64(period.Duration())
	}
	return midnight(t).Add(-2 * time.Hour).UnixNano()
}

func midnight(t time.Time) time.Time {
	return time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, t.Location())
}

// setWindow ends the window at the day's start, when all counts return to zero.
func (p *collector) setWindow(m *rule.Machine) {
	loc, err := zone.Load(m.Policy().TimeZone)
	if err != nil {
		loc = p.record.Time.Location()
	}
	p.zone, p.shares = loc, map[uint32]*Share{}
	p.Trigger, p.Seq, p.To = p.record.Trigger.ID, p.record.Seq, p.record.Time.In(loc)
	p.From = midnight(p.To)
	p.after = p.From.UnixNano() - 1
	if p.earliest() > p.after {
		p.after = p.earliest()
		p.From = p.time(p.after)
	}
}

func (p *collector) time(t int64) time.Time { return time.Unix(0, t).In(p.zone) }

// add takes one side of an event that adds to the trigger's count.
func (p *collector) add(m *rule.Machine, position uint64, e *rule.Event, contra bool, amount uint64) {
	v, t, side := p.record.Trigger, e.Time-m.Skew(), e.Unit
	if p.Crossed != nil {
		return
	}
	if p.zone == nil {
		p.setWindow(m)
	}
	if t <= p.after {
		return
	}
	if position <= p.cleared {
		p.Dropped += amount
		return
	}
	if contra {
		side = e.Contra
	}
	dropped := min(p.drop, amount)
	p.drop, p.Dropped = p.drop-dropped, p.Dropped+dropped
	if amount > dropped {
		p.count(m, side, t, amount-dropped)
	}
	// When both sides are one unit, the first may have crossed. If so it reached the value.
	if position == p.record.Position && string(m.UnitName(side)) == v.Unit && (contra || e.Contra != side || p.sum == v.Value) {
		p.Crossed = breachOf(m, e)
		p.Crossed.Position, p.Crossed.Time = position, p.time(t)
	}
}

// clear follows the last enable or reset, unless it has already.
func (p *collector) clear(position uint64) {
	if position <= p.cleared {
		return
	}
	p.Dropped, p.cleared = p.Dropped+p.sum, position
	p.sum, p.Series = 0, nil
	clear(p.shares)
}

func (p *collector) count(m *rule.Machine, side uint32, t int64, amount uint64) {
	s, at := p.shares[side], p.time(t)
	if s == nil {
		s = &Share{Unit: string(m.UnitName(side)), First: at}
		p.shares[side] = s
	}
	s.Events, s.Amount, s.Last = s.Events+1, s.Amount+amount, at
	p.sum, p.latest = p.sum+amount, max(p.latest, t)

	// The series keeps the first point, and then the last in each cell of a grid.
	span := uint64(max(0, p.To.UnixNano()-p.after))
	cell := [2]uint64{uint64(p.latest-p.after) / (span/seriesSteps + 1), p.sum / (p.record.Trigger.Value/seriesSteps + 1)}
	cell = [2]uint64{min(cell[0], seriesSteps), min(cell[1], seriesSteps)}
	if len(p.Series) > 1 && cell == p.cell {
		p.Series = p.Series[:len(p.Series)-1]
	}
	p.Series, p.cell = append(p.Series, Point{p.time(p.latest), p.sum}), cell
}

func breachOf(m *rule.Machine, e *rule.Event) *Breach {
	c := &Breach{Event: e.Seq, Kind: "order", Unit: string(m.UnitName(e.Unit)), Contra: string(m.UnitName(e.Contra)), Amount: uint64(e.Amount), Value: e.Value}
	switch {
	case e.Count == rule.Curtailments:
		c.Kind = "curtailment"
	case e.Count >= rule.ContractsSimple:
		c.Kind, c.Book = "fill", rule.Book(e.Count-rule.ContractsSimple).String()
	case e.Contra != 0:
		c.Kind, c.Book = "cross", rule.Book(e.Count).String()
	default:
		c.Book = rule.Book(e.Count).String()
	}
	return c
}

// close completes the evidence, with the machine as it was at the trigger.
func (p *collector) close(m *rule.Machine) {
	if p.zone == nil {
		p.setWindow(m)
	}
	if unit, _ := m.Lookup(p.record.Trigger.Unit); unit != 0 {
		for _, u := range m.Program(m.Unit(unit).Program, 0).Units {
			if p.shares[u] == nil {
				p.shares[u] = &Share{Unit: string(m.UnitName(u))}
			}
		}
	}
	p.Units, p.Series = []Share{}, append([]Point{}, p.Series...)
	for _, s := range p.shares {
		p.Units = append(p.Units, *s)
	}
	slices.SortFunc(p.Units, func(a, b Share) int { return cmp.Or(cmp.Compare(b.Amount, a.Amount), cmp.Compare(a.Unit, b.Unit)) })
	p.Missing = p.record.Trigger.Value - min(p.sum, p.record.Trigger.Value)
}
