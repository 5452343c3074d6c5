package loop

import (
	"fmt"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// This file keeps each engine's account by its name: its last sequence number, so that a resend does not count
// twice, and the delete requests that it has seen. A change is part of a round, and commits with its record.

// seatOf returns the seat that has this name, or -1.
func (l *Loop) seatOf(name string) int {
	for k := range l.ledger.Seats {
		if string(l.ledger.Seats[k].Name.Bytes()) == name {
			return k
		}
	}
	return -1
}

// owes reports whether f's last engine left fills in its seat, which only it can send under the right numbers.
func (f *feed) owes() bool { return len(f.state.Name.Bytes()) > 0 && f.seat.Owes() }

// handOver gives f's seat, which has these tallies, to another engine, and puts the last one's account away.
// The caller has saved f.state.
func (l *Loop) handOver(f *feed, name string, tallies arena.Tallies) {
	roster := l.arena.Roster
	tenancy, coming := &roster.Seated[f.index], arena.Account{Arrival: l.m.Deletes()}
	if a := roster.Find(name); a != nil {
		undo.Save(l.log, a)
		coming, *a = *a, arena.Account{}
	}
	if leaving := f.engineState(); leaving.Name != "" {
		a := roster.Oldest()
		if a.Turn != 0 {
			l.queue(&record.Record{Kind: record.KindEngine, Engine: &record.Engine{Change: record.Forgotten, Seat: -1, EngineState: a.State()}}, leftByOthers)
		}
		undo.Save(l.log, a)
		undo.Save(l.log, &roster.Turns)
		roster.Put(a, leaving, tenancy.Own(tallies))
	}
	undo.Save(l.log, tenancy)
	*tenancy = arena.Tenancy{Found: tallies, Brought: coming.Tallies}
	f.state.Name = layout.Name{}
	f.state.Name.Set(name)
	f.state.Arrival, f.state.Acked, f.progress.Seq = coming.Arrival, coming.Acked, coming.Seq
}

// restartTallies notes that seat k was emptied, so that what its engine now tallies there is its own.
func (l *Loop) restartTallies(k int) {
	tenancy := &l.arena.Roster.Seated[k]
	undo.Save(l.log, tenancy)
	clear(tenancy.Found[arena.TallyWaits:])
}

// Account returns the named engine's account, and its seat or -1. It returns an error if that could not be retired.
func (l *Loop) Account(name string) (e record.Engine, err error) {
	e.Change, e.Seat = record.Retired, -1
	if !layout.IsEngineName(name) {
		return e, fmt.Errorf("engine name %.70q: expected up to 63 letters, digits, dots, dashes and underscores", name)
	}
	if a := l.arena.Roster.Find(name); a != nil {
		e.EngineState = a.State()
		return e, nil
	}
	e.Seat = l.seatOf(name)
	if e.Seat < 0 {
		return e, fmt.Errorf("there is no engine named %s: mwrpctl status lists them", name)
	}
	f := &l.feeds[e.Seat]
	l.Guard(func() {
		l.Drain()
		if f.seat != nil && f.owes() {
			err = fmt.Errorf("engine %s holds fills that are not yet counted: start it once more, so that it sends them", name)
		}
	})
	e.EngineState = f.engineState()
	return e, err
}

// Retire forgets an engine, and returns the number of the record that says so. The caller keeps engines off its seat meanwhile.
func (l *Loop) Retire(name string, by *record.Actor) (seq uint64, err error) {
	e, err := l.Account(name)
	if err != nil {
		return 0, err
	}
	r := record.Record{Kind: record.KindEngine, Engine: &e, By: by}
	if !l.fits(arena.Entry(&r), leftByCommands) {
		return 0, fmt.Errorf("retire is refused, because it cannot be recorded: %w", ErrQueueFull)
	}
	if a := l.arena.Roster.Find(name); a != nil {
		undo.Save(l.log, a)
		*a = arena.Account{}
	} else {
		l.Detach(e.Seat)
		f := &l.feeds[e.Seat]
		undo.Save(l.log, f.state)
		f.state.Name, f.state.Arrival, f.state.Acked, f.progress.Seq = layout.Name{}, 0, 0, 0
		l.moved |= 1 << f.index
	}
	seq = l.Record(r)
	l.publishSeats()
	return seq, nil
}
