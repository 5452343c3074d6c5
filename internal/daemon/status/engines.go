package status

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// engines describes those that have a seat, and then those that have lost theirs.
func (r *Reader) engines() []Engine {
	engines := []Engine{}
	for k := range layout.Seats {
		if seat := r.seat(k); seat != nil && len(r.table.Seats[k].Name.Bytes()) > 0 {
			engines = append(engines, r.engine(k, seat))
		}
	}
	for _, a := range r.arena.Roster.InUse() {
		e := Engine{Name: a.Name.String(), Unseated: true, Seq: a.Seq, Deletes: r.deletes(-1, a.Arrival, a.Acked)}
		e.setTallies(&a.Tallies)
		// One that is changing seats at this moment could be seen in both places.
		if !slices.ContainsFunc(engines, func(seen Engine) bool { return seen.Name == e.Name }) {
			engines = append(engines, e)
		}
	}
	return engines
}

func (r *Reader) engine(k int, seat *layout.Seat) Engine {
	posted := &r.table.Seats[k]
	head, acked := load(&seat.Head), load(&posted.Acked)
	if own := load(&seat.Acked); own <= load(&r.table.Deletes) {
		acked = max(acked, own)
	}
	e := Engine{Name: posted.Name.String(), Running: r.files[k].Held(), Seq: load(&posted.Seq), Owing: load(&seat.Deferring) == 1, Deletes: r.deletes(k, load(&posted.Arrival), acked)}
	tallies := arena.TalliesOf(seat.SeatHeader, &r.arena.Ledger.Seats[k])
	tallies[arena.TallyEvents] = load(&posted.Cursor) // the ledger's may not be committed yet
	if backlog := head - tallies[arena.TallyEvents]; backlog <= seat.Ring.Size() {
		e.Backlog = backlog
	}
	e.setTallies(new(r.arena.Roster.Seated[k].Own(tallies)))
	if e.Running {
		e.PID = r.files[k].Holder()
	}
	return e
}

func (e *Engine) setTallies(t *arena.Tallies) {
	e.Events, e.Skipped, e.Waits, e.Timeouts = t[arena.TallyEvents], t[arena.TallySkipped], t[arena.TallyWaits], t[arena.TallyTimeouts]
	e.FailedOpen, e.Duplicates, e.NotResent = t[arena.TallyFailedOpen], t[arena.TallyDuplicates], t[arena.TallyNotResent]
	e.Capped, e.RejectedModifications = t[arena.TallyCapped], t[arena.TallyUnmodified]
	e.Rejected.add((*[layout.Reasons]uint64)(t[arena.TallyRejected:]))
}
