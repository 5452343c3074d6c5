package status

import (
	"cmp"
	"slices"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file says which delete requests the engines have yet to carry out. That comes from the engines' own
// acknowledgements, so it is right while the daemon is down. Only the times come from the daemon.

// deletes returns the requests that an engine has not acknowledged. Its seat is -1 if it has none.
func (r *Reader) deletes(seat int, arrival, acked uint64) []Delete {
	deletes, latest := []Delete{}, load(&r.table.Deletes)
	for u := uint32(1); u <= r.view.Units() && acked < latest; u++ {
		for kind := range rule.DeleteKind(layout.DeleteKinds) {
			n := load(&r.table.Requests[u][kind])
			if n <= acked || n <= arrival && !r.stands(u, kind) || seat >= 0 && r.noteOf(u, kind, n).Early&(1<<seat) != 0 {
				continue
			}
			deletes = append(deletes, Delete{n, string(r.view.UnitName(u)), kind.String()})
		}
	}
	slices.SortFunc(deletes, func(a, b Delete) int { return cmp.Compare(a.Number, b.Number) })
	return deletes
}

// stands reports whether unit u is still in the state that asks for a delete of this kind.
func (r *Reader) stands(u uint32, kind rule.DeleteKind) bool {
	state := r.view.UnitState(u)
	return kind.GoesWith(state.State, state.QuotesRemoved)
}

// noteOf returns what the daemon has seen of a request, which may be nothing yet.
func (r *Reader) noteOf(u uint32, kind rule.DeleteKind, number uint64) arena.Cancel {
	if note := r.arena.Cancels[u][kind].Load(); note.Number == number {
		return note
	}
	return arena.Cancel{}
}

// awaited says which engines each request waits for. It knows nothing of a request after latest.
type awaited struct {
	latest  uint64
	engines map[uint64][]string // by the request's number
	nobody  bool                // there is no engine yet, so a request that stands waits for the first
}

func (r *Reader) awaited() awaited {
	a := awaited{load(&r.table.Deletes), map[uint64][]string{}, true}
	for _, e := range r.engines() {
		a.nobody = false
		for _, d := range e.Deletes {
			a.engines[d.Number] = append(a.engines[d.Number], e.Name)
		}
	}
	return a
}

// cancels describes the requests of unit i, which is u.
func (r *Reader) cancels(i uint32, u *Unit, a awaited) (cancels []Cancel) {
	for kind := range rule.DeleteKind(layout.DeleteKinds) {
		// The rule has a request before the table does, so a unit is never shown as deleted by an older one.
		n, stands := r.view.UnitState(i).Deletes[kind], kind.GoesWith(u.State, u.Quotes != "open")
		c := Cancel{Kind: kind.String(), Engines: a.engines[n], Pending: n > a.latest || len(a.engines[n]) > 0 || stands && a.nobody}
		if n == 0 || !c.Pending && !stands {
			continue
		}
		note, cause := r.noteOf(i, kind, n), u.Cause
		if kind == rule.DeleteQuotes {
			cause = u.QuotesCause
		}
		c.Asked = r.time(note.Asked)
		if stands && cause != nil {
			c.Asked = cause.Time
		}
		if !c.Pending {
			c.Done = r.time(note.Done)
		}
		cancels = append(cancels, c)
	}
	return cancels
}
