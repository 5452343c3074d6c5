package arena

import (
	"cmp"
	"slices"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
)

// A seat can pass from one engine to another. What the daemon knows of an engine belongs to its name, so
// the Roster keeps the account of each that has lost its seat, and tells one engine's tallies from the last one's.
type Roster struct {
	Seated [layout.Seats]Tenancy
	Turns  uint64       // accounts that have ever been put away
	Reach  record.Reach // the relay's account
	// NextNotice is the number of the first notice to the engines that is not committed.
	NextNotice uint64
	_          [16]byte
	Away       [record.MaxAway]Account
}

// A Tenancy says which part of a seat's tallies is its present engine's.
type Tenancy struct {
	Found   Tallies // the seat's, when the engine came
	Brought Tallies // the engine's, from its earlier seats
}

// An Account is that of an engine with no seat. It is not in use if Turn is 0.
type Account struct {
	Turn                uint64 // Roster.Turns, once it was put away
	Seq, Arrival, Acked uint64
	Tallies             Tallies
	Name                layout.Name
}

// Tallies are the figures that status shows of an engine. They only rise.
type Tallies [TallyRejected + layout.Reasons]uint64

// The places in Tallies.
const (
	TallyEvents = iota
	TallySkipped
	TallyWaits
	TallyTimeouts
	TallyFailedOpen
	TallyDuplicates
	TallyNotResent
	TallyCapped
	TallyUnmodified
	TallyRejected // the first of layout.Reasons
)

// TalliesOf returns a seat's tallies, whoever made them.
func TalliesOf(seat *layout.SeatHeader, state *SeatState) (t Tallies) {
	for i, word := range [...]*uint64{&state.Cursor, &state.Skipped, &seat.Waits, &seat.Timeouts, &seat.FailedOpen, &seat.Duplicates, &seat.NotResent, &seat.Capped, &seat.Unmodified} {
		t[i] = atomic.LoadUint64(word)
	}
	for reason := range layout.Reasons {
		t[TallyRejected+reason] = atomic.LoadUint64(&seat.Rejected[reason])
	}
	return t
}

// Own returns the engine's tallies, given the seat's.
func (t *Tenancy) Own(seat Tallies) (own Tallies) {
	for i := range own {
		own[i] = t.Brought[i] + seat[i] - min(t.Found[i], seat[i])
	}
	return own
}

// Find returns the account that has this name, or nil.
func (r *Roster) Find(name string) *Account {
	for i := range r.Away {
		if a := &r.Away[i]; a.Turn != 0 && string(a.Name.Bytes()) == name {
			return a
		}
	}
	return nil
}

// Oldest returns an account that is not in use, or else the one that was put away first.
func (r *Roster) Oldest() *Account {
	oldest := &r.Away[0]
	for i := range r.Away {
		if r.Away[i].Turn < oldest.Turn {
			oldest = &r.Away[i]
		}
	}
	return oldest
}

// Put fills a, which is one of r's accounts, as the latest.
func (r *Roster) Put(a *Account, e record.EngineState, tallies Tallies) {
	r.Turns++
	*a = Account{Turn: r.Turns, Seq: e.Seq, Arrival: e.Arrival, Acked: e.Acked, Tallies: tallies}
	a.Name.Set(e.Name)
}

// InUse returns a copy of the accounts that are in use, in the order in which they were put away.
func (r *Roster) InUse() (accounts []Account) {
	for i := range r.Away {
		if r.Away[i].Turn != 0 {
			accounts = append(accounts, r.Away[i])
		}
	}
	slices.SortFunc(accounts, func(a, b Account) int { return cmp.Compare(a.Turn, b.Turn) })
	return accounts
}

// State returns the part of the account that outlasts a reboot.
func (a *Account) State() record.EngineState {
	return record.EngineState{Name: a.Name.String(), Seq: a.Seq, Arrival: a.Arrival, Acked: a.Acked}
}

// Remember gives a new arena the accounts that the disk has. Of those with no seat it keeps the latest.
func (a *Arena) Remember(seated [layout.Seats]record.EngineState, away []record.EngineState) {
	for k, s := range seated {
		seat := &a.Ledger.Seats[k]
		seat.Name.Set(s.Name)
		seat.Seq, seat.Arrival, seat.Acked = s.Seq, s.Arrival, s.Acked
	}
	for _, e := range away {
		a.Roster.Put(a.Roster.Oldest(), e, Tallies{})
	}
}
