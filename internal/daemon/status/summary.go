package status

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

var load = atomic.LoadUint64

func (r *Reader) summarise(s *Summary) {
	a, stats := r.arena, r.view.Stats()
	s.Daemon.Health, s.Daemon.HeartbeatAge = r.health()
	s.Daemon = Daemon{
		Health: s.Daemon.Health, HeartbeatAge: s.Daemon.HeartbeatAge, PID: r.region.Holder(), CPU: int(a.CPU),
		Started: r.time(a.Started), Now: r.time(r.now() - r.view.Skew()), EventClock: a.EventClock != 0, StateDir: arena.Text(a.StateDir[:]),
		Events: load(&a.Position), Triggers: stats.Triggers, Records: load(&a.RecordSeq), Late: stats.Late, InFlight: stats.InFlight,
		Corrected: load(&a.Corrected), Coarsened: stats.Coarsened, Units: int(r.view.Units()), Capacity: a.Sizes.Units,
		PoolUsed: load(&a.PoolUsed), PoolSize: uint64(a.Sizes.PoolBytes), Journal: a.Journal != 0, JournalGaps: load(&a.JournalGaps),
		Unstated: load(&a.AllUnstated), Latency: r.latency(), Memory: r.memory(),
	}
	if d := &s.Daemon; d.Journal {
		d.JournalLag = d.Events - min(d.Events, max(load(&a.Journalled), load(&a.EventsFrom)))
	}
	for i := range a.Alarms {
		if alarm := a.Alarms[i]; alarm.Since != 0 {
			s.Alarms = append(s.Alarms, Alarm{arena.Text(alarm.Name[:]), arena.Text(alarm.Detail[:]), r.time(alarm.Since)})
		}
	}
	if from, ahead := r.view.CountFrom(); ahead && r.now() < from {
		s.CountsFrom = r.time(from - r.view.Skew())
	}
	policy := r.view.Policy()
	s.Modify, s.Unlisted = policy.Modify, policy.Unlisted
	for market, shadow := range policy.Shadow {
		if shadow {
			s.Shadow = append(s.Shadow, rule.Market(market))
		}
	}
	s.Engines = r.engines()
}

func (r *Rejected) add(tally *[layout.Reasons]uint64) {
	r.Limit += load(&tally[layout.ReasonLimit]) + load(&tally[layout.ReasonOther])
	r.Kill += load(&tally[layout.ReasonKill])
	r.Unavailable += load(&tally[layout.ReasonUnavailable])
	r.Price += load(&tally[layout.ReasonPrice])
	r.Quotes += load(&tally[layout.ReasonQuote])
}
