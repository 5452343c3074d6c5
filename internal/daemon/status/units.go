package status

import (
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

func (r *Reader) describe(s *Status) {
	var seats []*layout.Seat
	for k := range layout.Seats {
		if seat := r.seat(k); seat != nil {
			seats = append(seats, seat)
		}
	}
	now := r.now()
	counted := r.view.At(now)
	for p := uint32(1); p <= r.view.Programs(); p++ {
		info := counted.Program(p, now)
		if len(info.Units) == 0 {
			continue
		}
		program := r.program(&info)
		s.Programs[program.Name] = program
		for _, i := range info.Units {
			unit := r.unit(i, seats)
			unit.Program = program.Name
			s.Units[unit.Name] = unit
			program.Units = append(program.Units, unit.Name)
		}
	}
}

func (r *Reader) program(info *rule.ProgramInfo) *Program {
	p := &Program{
		Name: info.Name, Group: info.Group, Owner: info.Owner, PausedUntil: r.time(info.PausedUntil), Trigger: info.Trigger,
		Counts: make([]Count, 0, len(info.Counts)),
	}
	for _, c := range info.Counts {
		count := Count{
			Count: c.Count, Value: c.Value, Limit: c.Limit, Slack: c.Slack, Peak: c.Peak, PeakAt: r.time(c.PeakAt),
			Source: c.Source.String(), Until: r.time(c.Until),
		}
		if c.Limit.Limit > 0 {
			count.Share = float64(c.Value) / float64(c.Limit.Limit)
		} else if c.Value > 0 {
			count.Share = float64(c.Value) + 1
		}
		p.Share, p.Counts = max(p.Share, count.Share), append(p.Counts, count)
	}
	return p
}

func (r *Reader) unit(i uint32, seats []*layout.Seat) *Unit {
	info := r.view.Unit(i)
	u := &Unit{
		Name: info.Name, Member: info.Member, Market: info.Market, Listed: info.Listed, State: info.State, Quotes: quotes(info.QuotesRemoved),
		Cause: r.inZone(info.Cause), QuotesCause: r.inZone(info.QuotesCause),
	}
	if info.Shadow {
		u.Shadow = &Shadow{info.ShadowState, quotes(info.ShadowQuotesRemoved)}
	}
	blocked := uint64(0)
	for _, seat := range seats {
		tally := &seat.Tallies[i].Rejected
		u.Rejected.add(tally)
		blocked += load(&tally[layout.ReasonLimit]) + load(&tally[layout.ReasonKill])
	}
	if u.State != rule.Open {
		u.RejectedSince = blocked - min(blocked, load(&r.arena.Baselines[i]))
	}
	return u
}

// inZone puts the time of a cause, which may be nil, in the exchange's zone.
func (r *Reader) inZone(c *rule.Cause) *rule.Cause {
	if c != nil && !c.Time.IsZero() {
		c.Time = c.Time.In(r.zone)
	}
	return c
}

func quotes(removed bool) string {
	if removed {
		return "removed"
	}
	return "open"
}
