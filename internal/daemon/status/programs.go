package status

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file describes a program's counts, caps and planned limits.

// A schedule is one program's plans that the daemon has yet to apply, in order of time.
// The time of those that are due has come: no event can be judged without them any more.
type schedule struct{ due, ahead []rule.LimitRow }

// schedules returns the schedule of each program that has one, by its name.
func (r *Reader) schedules(now int64) map[string]schedule {
	byName, wall := map[string]schedule{}, now-r.view.Skew()
	for _, row := range r.view.Plans() {
		s := byName[row.Target]
		if row.From <= wall {
			s.due = append(s.due, row)
		} else {
			s.ahead = append(s.ahead, row)
		}
		byName[row.Target] = s
	}
	return byName
}

// program describes program n of v, which is info, as if the plans that are due had been applied.
func (r *Reader) program(v *rule.View, n uint32, now int64, info *rule.ProgramInfo, plans schedule) *Program {
	p := &Program{
		Name: info.Name, Group: info.Group, Owner: info.Owner, PausedUntil: r.time(info.PausedUntil), Trigger: info.Trigger,
		Counts: make([]Count, 0, len(info.Counts)),
	}
	for k := range rule.Counter(rule.NumCounters) {
		c, due := v.Count(n, k, now), time.Time{}
		for _, row := range plans.due {
			if row.Count != c.Count {
				continue
			}
			c.Limit, c.Source, c.Until, due = row.Limit, sourceOf(&row), 0, r.time(row.From)
			if row.Action == 0 {
				c.Value = 0 // a count is forgotten with its limit
			}
		}
		switch {
		case c.Limit.Action == 0:
		case c.Count.IsCap():
			p.Caps = append(p.Caps, Cap{c.Count, c.Limit.Limit, c.Source.String(), r.time(c.Until), due})
		default:
			count := r.count(&c, due)
			p.Share, p.Counts = max(p.Share, count.Share), append(p.Counts, count)
		}
	}
	for _, row := range plans.ahead {
		p.Planned = append(p.Planned, Plan{row.Count, row.Limit, row.Action == 0, r.time(row.From), sourceOf(&row).String(), r.time(row.SetAt)})
	}
	return p
}

func (r *Reader) count(c *rule.CountInfo, due time.Time) Count {
	count := Count{
		Count: c.Count, Value: c.Value, Limit: c.Limit, Slack: c.Slack, Peak: c.Peak, PeakAt: r.time(c.PeakAt),
		Source: c.Source.String(), Until: r.time(c.Until), Due: due,
	}
	if c.Limit.Limit > 0 {
		count.Share = float64(c.Value) / float64(c.Limit.Limit)
	} else if c.Value > 0 {
		count.Share = float64(c.Value) + 1
	}
	return count
}

func sourceOf(row *rule.LimitRow) rule.Source {
	if row.SetAt != 0 {
		return rule.FromOperator
	}
	return rule.FromTable
}
