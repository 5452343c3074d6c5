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
	plans := r.schedules(now) // first, so that one which the daemon applies meanwhile is not missed
	counted, awaited := r.view.At(now), r.awaited()
	for p := uint32(1); p <= r.view.Programs(); p++ {
		info := counted.Program(p, now)
		if len(info.Units) == 0 {
			continue
		}
		program := r.program(counted, p, now, &info, plans[info.Name])
		s.Programs[program.Name] = program
		for _, i := range info.Units {
			unit := r.unit(i, seats)
			unit.Program, unit.Cancels = program.Name, r.cancels(i, unit, awaited)
			s.Units[unit.Name] = unit
			program.Units = append(program.Units, unit.Name)
			if unit.Stray {
				s.StrayUnits++
			}
			if unit.Refused {
				s.RefusedUnits++
			}
		}
	}
}

func (r *Reader) unit(i uint32, seats []*layout.Seat) *Unit {
	info := r.view.Unit(i)
	u := &Unit{
		Name: info.Name, Member: info.Member, Market: info.Market, Listed: info.Listed, State: info.State, Quotes: quotes(info.QuotesRemoved),
		Cause: r.inZone(info.Cause), QuotesCause: r.inZone(info.QuotesCause), Stray: info.Stray, Refused: info.Refused,
		Unstated: Unstated{load(&r.arena.Unstated[i].Orders), load(&r.arena.Unstated[i].Fills)},
	}
	if info.Hold != nil {
		u.Hold = info.Hold
		u.Hold.Time = u.Hold.Time.In(r.zone)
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
