package status

import (
	"cmp"
	"slices"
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
		Latency: r.latency(), Memory: r.memory(),
	}
	if d := &s.Daemon; d.Journal {
		d.JournalLag = d.Events - min(d.Events, max(load(&a.Journalled), load(&a.EventsFrom)))
	}
	for i := range a.Alarms {
		if alarm := a.Alarms[i]; alarm.Since != 0 {
			s.Alarms = append(s.Alarms, Alarm{arena.Text(alarm.Name[:]), arena.Text(alarm.Detail[:]), r.time(alarm.Since)})
		}
	}
	for market, shadow := range r.view.Policy().Shadow {
		if shadow {
			s.Shadow = append(s.Shadow, rule.Market(market))
		}
	}
	for k := range layout.Seats {
		if seat := r.seat(k); seat != nil {
			s.Engines = append(s.Engines, r.engine(k, seat))
		}
	}
}

func (r *Reader) engine(k int, seat *layout.Seat) Engine {
	posted := &r.table.Seats[k]
	head := load(&seat.Head)
	e := Engine{
		Name: posted.Name.String(), Running: r.files[k].Held(), Seq: load(&posted.Seq), Events: load(&posted.Cursor),
		Skipped: load(&r.arena.Ledger.Seats[k].Skipped), Owing: load(&seat.Deferring) == 1,
		Waits: load(&seat.Waits), Timeouts: load(&seat.Timeouts), FailedOpen: load(&seat.FailedOpen), Deletes: r.deletes(posted, seat),
	}
	e.Rejected.add(&seat.Rejected)
	if backlog := head - e.Events; backlog <= seat.Ring.Size() {
		e.Backlog = backlog
	}
	if e.Running {
		e.PID = r.files[k].Holder()
	}
	return e
}

func (r *Reader) deletes(posted *layout.SeatStatus, seat *layout.Seat) []Delete {
	deletes, acked, latest := []Delete{}, load(&posted.Acked), load(&r.table.Deletes)
	if own := load(&seat.Acked); own <= latest {
		acked = max(acked, own)
	}
	for u := uint32(1); u <= r.view.Units() && acked < latest; u++ {
		for kind := range rule.DeleteKind(layout.DeleteKinds) {
			if n := load(&r.table.Requests[u][kind]); n > acked {
				deletes = append(deletes, Delete{n, string(r.view.UnitName(u)), kind.String()})
			}
		}
	}
	slices.SortFunc(deletes, func(a, b Delete) int { return cmp.Compare(a.Number, b.Number) })
	return deletes
}

func (r *Rejected) add(tally *[layout.Reasons]uint64) {
	r.Limit += load(&tally[layout.ReasonLimit]) + load(&tally[layout.ReasonOther])
	r.Kill += load(&tally[layout.ReasonKill])
	r.Unavailable += load(&tally[layout.ReasonUnavailable])
	r.Price += load(&tally[layout.ReasonPrice])
	r.Quotes += load(&tally[layout.ReasonQuote])
}
