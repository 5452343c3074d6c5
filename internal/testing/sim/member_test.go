//go:build mwrpsim

package sim

import (
	"errors"
	"slices"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
	"github.com/mwrp/mwrp/ring"
)

// This file has what passes between an engine and its members: their own kills, the notices, and the causes.

// A sentKill is a member's kill that was published at from. The daemon had read it at to. It also stands for one while that is deferred.
type sentKill struct {
	period
	position, seq uint64
	unit          uint32
	action        rule.Action
	recorded      bool
}

func (k *sentKill) shuts(units []uint32, quotes bool) bool {
	return slices.Contains(units, k.unit) && (k.action == rule.RemoveQuotes) == quotes
}

func (e *engine) noteKill(m ring.Message) {
	late := (m.D>>layout.SlotMarksShift)&layout.MarkLate != 0 // then it has the number of the last thing that was deferred
	if !late && slices.ContainsFunc(e.kills, func(k sentKill) bool { return k.seq == m.B }) {
		e.failf("twice: %s published kill %d again", e.name, m.B)
	}
	e.kills = append(e.kills, sentKill{period: period{e.tick, never}, position: e.observed - 1, seq: m.B, unit: uint32(m.C), action: rule.Action(m.D)})
}

// noteKillsDeferred follows the kills that wait for room in the ring.
func (e *engine) noteKillsDeferred() {
	if e.memberKillEvery == 0 || e.seat.Deferring == 0 && len(e.deferredKills) == 0 {
		return
	}
	actionOf := func(unit uint32, of int) rule.Action {
		return rule.Action(e.Leases.DeferredKills[e.index][unit][of]) * rule.Action(e.seat.Deferring)
	}
	for i := range e.deferredKills {
		if k := &e.deferredKills[i]; k.to == never && actionOf(k.unit, layout.OfOrders) != k.action && actionOf(k.unit, layout.OfQuotes) != k.action {
			k.to = e.tick
		}
	}
	for place := range 2 * uint32(heap.Units+1) {
		now := sentKill{period: period{e.tick, never}, unit: place / 2, action: actionOf(place/2, int(place%2))}
		if now.action != 0 && !slices.ContainsFunc(e.deferredKills, now.isUnderWayAs) {
			e.deferredKills = append(e.deferredKills, now)
			e.seen["member's kill deferred"]++
		}
	}
}

// isUnderWayAs reports whether other has yet to be read, and does all that k does.
func (k *sentKill) isUnderWayAs(other sentKill) bool { return other.to == never && k.isDoneBy(other) }

func (k *sentKill) isDoneBy(other sentKill) bool {
	return other.action >= k.action && other.shuts([]uint32{k.unit}, k.action == rule.RemoveQuotes)
}

func (e *engine) allKills() []sentKill { return slices.Concat(e.kills, e.deferredKills) }

func (e *engine) noteKillsRead() {
	for i := range e.kills {
		if k := &e.kills[i]; k.to == never && int64(e.Table.Seats[e.index].Cursor-k.position) > 0 {
			k.to = e.tick
		}
	}
}

func (e *engine) kill(g *gate.Gate, unit uint32, o op) {
	began := e.tick
	err := g.Kill(unit, o.action, e.now(), o.seq)
	e.watch()
	e.noteKillsRead()
	asked := sentKill{unit: unit, action: o.action}
	switch {
	case o.seq <= e.resumed: // a resend
	case !slices.ContainsFunc(e.allKills(), func(k sentKill) bool { return k.to >= began && asked.isDoneBy(k) }):
		e.failf("lost: %s's kill %d was not passed on: %v", e.name, o.seq, err)
	case errors.Is(err, gate.ErrPending):
		e.seen["member's kill pending"]++
	case err != nil || slices.ContainsFunc(e.allKills(), asked.isUnderWayAs):
		e.failf("wrong: %s's kill %d is answered with %v", e.name, o.seq, err)
	}
}

// matchKill returns when the kill of a record was sent and read.
func (o *oracle) matchKill(r *record.Record) period {
	for _, e := range o.engines {
		for i := range e.kills {
			if k := &e.kills[i]; e.name == r.By.Engine && k.seq == r.Command.Seq && !k.recorded &&
				k.action == r.Command.Limit.Action && string(o.m.UnitName(k.unit)) == r.Command.Target {
				k.recorded = true
				o.seen["member's kill"]++
				return k.period
			}
		}
	}
	o.failf("twice: record %d is a member's kill that was not sent", r.Seq)
	return period{}
}

// judgeKills checks that each of e's kills shut its unit: at once on e, and then for good.
func (o *oracle) judgeKills(e *engine) {
	for _, k := range e.kills {
		quotes := k.action == rule.RemoveQuotes
		if !slices.ContainsFunc(o.closures, func(c closure) bool { return c.unit == k.unit && c.quotes == quotes && c.maybe.overlaps(k.period) }) {
			o.failf("lost: %s's kill %d did not shut unit %d", e.name, k.seq, k.unit)
		}
	}
	for _, k := range e.deferredKills {
		// A first-release client that takes the seat knows nothing of them.
		if !o.swaps && !slices.ContainsFunc(e.kills, func(sent sentKill) bool { return sent.from >= k.from && k.isDoneBy(sent) }) {
			o.failf("lost: %s never sent its deferred kill of unit %d", e.name, k.unit)
		}
	}
	for _, k := range e.allKills() {
		for _, a := range e.answers {
			if a.verdict == gate.Accepted && !a.released && k.shuts(a.units, a.kind == quote) && a.from > k.from && a.to < k.to {
				o.failf("leak: %s's %d is accepted after the member's kill of unit %d", e.name, a.seq, k.unit)
			}
		}
	}
}

// A listener holds what one reader of the notices has been told in this life.
type listener struct {
	notices []layout.Notice
	latest  [heap.Units + 1]layout.Standing
	next    uint64 // of the annex's own listener
	lapped  bool
}

func (l *listener) hear(n layout.Notice) {
	l.notices = append(l.notices, n)
	if n.Kind < layout.NoticeQuotesRemoved {
		l.latest[n.Unit][layout.OfOrders] = n
	} else if n.Kind < layout.NoticeWarning {
		l.latest[n.Unit][layout.OfQuotes] = n
	}
}

// listen reads the ring as an engine would that is never killed.
func (w *world) listen() {
	for l := &w.listener; l.next < w.Annex.NextNotice; l.next++ {
		n := *w.Annex.Notice(l.next)
		l.lapped = l.lapped || n.Number != l.next
		if l.lapped {
			continue
		}
		for _, before := range l.latest[n.Unit] {
			if before.Kind == n.Kind && before.Trigger == n.Trigger {
				w.failf("twice: notice %+v repeats %+v", n, before)
			}
		}
		l.hear(n)
	}
}

func (e *engine) takeNotice() bool {
	g, today := e.gate.(*gate.Gate)
	if !today || !g.NoticeWaiting() {
		return false
	}
	n, ok := g.NextNotice()
	if n.Kind == layout.NoticeMissed {
		e.seen["notices missed"]++
	} else if ok {
		e.heard.hear(n)
	}
	e.point()
	return true
}

// askWhy follows a rejection.
func (e *engine) askWhy(g *gate.Gate, unit uint32) {
	timeouts, stalled := e.seat.Timeouts, e.seat.Timeouts != 0
	flag, why := g.Why(unit)
	for of, n := range why {
		shut := layout.Notice{Kind: layout.KindOf(flag, of)}
		if !shut.Opens() && n.Count == 0 && !stalled && e.seat.Timeouts == timeouts {
			e.failf("wrong: %s is given no cause for unit %d, with no time-out", e.name, unit)
		}
		if n.Trigger != 0 {
			e.causes = append(e.causes, n)
			e.seen["cause given"]++
		}
	}
}

// expectNotices notes what the members must be told of a trigger or a warning.
func (o *oracle) expectNotices(r *rule.Trigger) {
	n := layout.Notice{Count: uint32(r.Count) + 1, Action: uint32(r.Limit.Action), Trigger: r.ID, Time: r.Time, Value: r.Value, Limit: r.Limit.Limit}
	if r.Count != rule.Manual {
		n.Period = int64(r.Limit.Period.Duration())
		if n.Period == 0 {
			n.Period = layout.PeriodDay
		}
	}
	o.causes[r.ID], n.Kind = n, layout.NoticeExceeded
	if r.ID == 0 {
		n.Kind = layout.NoticeWarning
	}
	for n.Unit = o.m.FirstUnit(r.Program); n.Unit != 0 && (r.ID == 0 || r.Limit.Action == rule.Notify); n.Unit = o.m.NextUnit(n.Unit) {
		o.warnings = append(o.warnings, n)
	}
}

// judgeNotices checks that every warning was published once and in order, that every cause is
// a trigger that the rule gives, and that each reader has ended with every unit's true state.
func (o *oracle) judgeNotices() {
	var warnings []layout.Notice
	for _, n := range o.listener.notices {
		if n.Kind >= layout.NoticeWarning {
			n.Number = 0
			warnings = append(warnings, n)
			o.seen["warning told"]++
		}
	}
	if !o.listener.lapped && !slices.Equal(warnings, o.warnings) {
		o.failf("lost: the warnings that were told are %+v, and the rule gives %+v", warnings, o.warnings)
	}
	o.warnings = nil
	for _, e := range o.engines {
		for _, n := range slices.Concat(e.heard.notices, e.causes) {
			cause := n
			cause.Number, cause.Unit, cause.Kind = 0, 0, 0
			if n.Trigger != 0 && cause != o.causes[n.Trigger] {
				o.failf("wrong: %s was told %+v, and that trigger was %+v", e.name, n, o.causes[n.Trigger])
			}
		}
		for u := uint32(1); u <= o.m.Units() && !e.released; u++ {
			for of, told := range e.heard.latest[u] {
				if cause := o.m.Causes(u)[of]; told.Trigger != cause.ID {
					o.failf("lost: %s was last told %+v, and unit %d is shut by trigger %d", e.name, told, u, cause.ID)
				}
			}
		}
	}
}
