//go:build mwrpsim

package sim

import (
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/ring"
)

// This file checks the gate's answers: some at once, and the rest when the
// oracle knows which units were shut when.

var verdictNames = []string{"accepted", "limit", "killed", "unavailable", "price", "delete pending", "duplicate", "invalid", "cap", "unlisted"}

// An answer is a call that asked about an order, a modification or a quote.
type answer struct {
	op
	period
	units   []uint32
	verdict gate.Verdict

	// As they were when the call began.
	wasEntered, stalled, headroom bool
	released                      bool
	timeouts                      uint64
	deleteDue                     uint64
}

func (e *engine) begin(o op, units [2]uint32) answer {
	e.tick++
	e.lookRound()
	a := answer{
		op: o, period: period{from: e.tick}, units: units[:len(o.names)], wasEntered: e.entered[o.seq], released: e.released,
		timeouts: e.timeouts, stalled: e.timeouts != 0 && e.stalledAt == e.progress(),
	}
	for _, u := range a.units {
		for _, kind := range a.deleteKinds() {
			if n := e.Table.Requests[u][kind]; n <= e.Table.Deletes && n > max(e.deleted[u][kind], e.Table.Seats[e.index].Arrival) {
				a.deleteDue = n
			}
		}
	}
	joined := e.joined(&slot{Message: ring.Message{C: uint64(units[0])}, joins: e.released})
	free := e.ringSlots - int(e.observed-e.Table.Seats[e.index].Cursor)
	a.headroom = slices.Equal(o.names, []string{bystander}) && joined && e.seat.Deferring == 0 && free > e.ringSlots/8+4
	return a
}

func (a *answer) deleteKinds() []int {
	if a.kind == quote {
		return []int{2}
	}
	return []int{0, 1}
}

func (e *engine) conclude(a answer, resent bool) {
	a.to = e.tick
	e.logf("%s: seq %d, kind %d of %v, since %d: %s", e.name, a.seq, a.kind, a.names, a.from, verdictNames[a.verdict])
	e.seen[verdictNames[a.verdict]]++
	e.answers = append(e.answers, a)
	if published := e.entered[a.seq] && !a.wasEntered; a.kind == order && published != (a.verdict == gate.Accepted) {
		e.failf("lost: %s's order %d is %s, but published is %t", e.name, a.seq, verdictNames[a.verdict], published)
	}
	if resent != (a.verdict == gate.Duplicate) {
		e.failf("twice: %s's order %d is %s, but resent is %t", e.name, a.seq, verdictNames[a.verdict], resent)
	}
	switch a.verdict {
	case gate.Accepted:
		if e.steady && a.size == largeOrder && a.kind != quote && slices.ContainsFunc(a.names, isLimited) {
			e.failf("leak: %s's %d is accepted above a cap", e.name, a.seq)
		}
		if a.deleteDue != 0 {
			e.failf("leak: %s's %d is accepted before it has taken delete request %d", e.name, a.seq, a.deleteDue)
		}
		if e.now() < countFrom && a.kind == order {
			e.seen["accepted before orders count"]++
		}
		if e.daemon.loop == nil {
			e.seen["accepted with the daemon down"]++
		}
	case gate.Unavailable:
		if waited := e.timeouts != a.timeouts && a.to-a.from >= e.maxWait; !waited && !a.stalled && a.kind != modification {
			e.failf("wrong: %s's %d is unavailable with no time-out", e.name, a.seq)
		}
		if a.headroom && a.from > e.lastBlindSend() {
			e.failf("wrong: %s's %d is unavailable, though its unit has headroom", e.name, a.seq)
		}
	case gate.DeletePending:
		if !e.unacknowledged(&a) {
			e.failf("wrong: %s's %d is refused for a delete, and none is pending", e.name, a.seq)
		}
	case gate.Cap:
		if a.size <= smallOrder || !slices.ContainsFunc(a.names, isLimited) {
			e.failf("wrong: %s's %d is refused for a cap that it is within", e.name, a.seq)
		}
	case gate.Price, gate.Invalid, gate.Unlisted:
		e.failf("wrong: %s's %d is refused as %s", e.name, a.seq, verdictNames[a.verdict])
	}
}

// isLimited reports whether a unit can have further counts and caps.
func isLimited(name string) bool { return name != bystander && !strings.HasPrefix(name, "New") }

// lastBlindSend returns the last tick at which a peer was inside a send whose amount e cannot read.
func (e *engine) lastBlindSend() int64 {
	if e.released {
		return e.midAnySend
	}
	return e.midSend
}

func (e *engine) unacknowledged(a *answer) bool {
	for _, u := range a.units {
		for _, kind := range a.deleteKinds() {
			if n := e.Table.Requests[u][kind]; n > e.seat.Acked && (e.released || n != e.Leases.CarriedOut[e.index][u][kind]) {
				return true
			}
		}
	}
	return false
}

// judgeAnswers holds e's answers against the closures.
//
// A call that begins when everything up to the breach is published must be
// refused. An engine makes one call at a time, so that is no leak from the engine
// that breached, and at most one order or cross from each other. A first-release client
// knows nothing of the further counts and the planned limits, so they do not bind it.
func (o *oracle) judgeAnswers(e *engine) {
	kills := e.allKills()
	for _, a := range e.answers {
		shut := slices.ContainsFunc(o.daemon.limbos, func(l limbo) bool { return slices.Contains(a.units, l.unit) && l.overlaps(a.period) })
		shut = shut || slices.ContainsFunc(kills, func(k sentKill) bool { return k.shuts(a.units, a.kind == quote) && k.overlaps(a.period) })
		for _, c := range o.closures {
			if !slices.Contains(a.units, c.unit) || c.quotes != (a.kind == quote) {
				continue
			}
			shut = shut || c.maybe.overlaps(a.period)
			if a.verdict == gate.Accepted && (!a.released || !o.sized) && a.from > c.surely.from && a.to < c.surely.to && !o.racesAnOperator(a.period, c) && !o.missesAStraddle(e, a.period) {
				o.failf("leak: %s's %d of %v, asked at step %d, is accepted after the breach at step %d", e.name, a.seq, a.names, a.from, c.surely.from)
			}
		}
		if (a.verdict == gate.Limit || a.verdict == gate.Kill) && !shut {
			o.failf("wrong: %s's %d of %v, asked at step %d, is refused while open", e.name, a.seq, a.names, a.from)
		}
	}
	e.answers = nil
}
