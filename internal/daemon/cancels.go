package daemon

import (
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file follows each delete request until every engine has acknowledged it. The rule calls a unit deleted
// as soon as it has asked, but the orders rest, and can trade, until the engines have cancelled them.

// A request that has waited so long raises the alarm. An engine that is not running trades nothing, and gets time to restart.
const (
	cancelWithin        = 5 * time.Second
	cancelWithinIfEnded = 30 * time.Second
)

// cancelWatch is what the watcher remembers, so that it looks at the units only while a request is open.
type cancelWatch struct {
	inherited uint64 // the latest request when this daemon started
	settled   uint64 // every request up to this one is carried out

	looked  bool
	record  uint64 // the last one, when the engines were copied
	engines [layout.Seats + record.MaxAway]canceller
	n       int

	late lateCancels // what the alarm says
}

// A canceller is an engine's account, as far as its deletes go.
type canceller struct {
	name           layout.Name
	seat           int // or -1
	arrival, acked uint64
	patience       time.Duration // how long it may take; 0 until that is needed in this look
}

// lateCancels counts the requests that are overdue, and names the first.
type lateCancels struct {
	n      int
	unit   uint32
	kind   rule.DeleteKind
	engine layout.Name
	ended  bool // the engine is not running
}

func (w *watcher) followCancels(now time.Time) {
	c, latest := &w.cancels, atomic.LoadUint64(&w.table.Deletes)
	if latest == c.settled && c.looked || w.copyCancellers() != nil {
		return
	}
	var late lateCancels
	settled := latest
	for unit := uint32(1); int(unit) < len(w.arena.Cancels) && c.settled < latest; unit++ {
		for kind := range rule.DeleteKind(layout.DeleteKinds) {
			number := atomic.LoadUint64(&w.table.Requests[unit][kind])
			if number > c.settled && number <= latest && w.followCancel(unit, kind, number, now, &late) {
				settled = min(settled, number-1)
			}
		}
	}
	c.settled = settled
	if late != c.late || late.n == 0 { // the words make garbage, and a request may wait all day
		c.late = late
		w.alarms.set(alarmCancelPending, w.describeLate(&late))
	}
}

// copyCancellers takes the engines' accounts from the hot thread. Each change to one leaves a record.
func (w *watcher) copyCancellers() error {
	c, last := &w.cancels, atomic.LoadUint64(&w.arena.RecordSeq)
	for i := range c.n {
		c.engines[i].patience = 0
	}
	if c.looked && c.record == last {
		return nil
	}
	c.looked, c.record = true, last
	return w.hot.do(func() {
		engines := c.engines[:0]
		for k := range w.arena.Ledger.Seats {
			if s := &w.arena.Ledger.Seats[k]; len(s.Name.Bytes()) > 0 {
				engines = append(engines, canceller{name: s.Name, seat: k, arrival: s.Arrival, acked: s.Acked})
			}
		}
		for i := range w.arena.Roster.Away {
			if a := &w.arena.Roster.Away[i]; a.Turn != 0 {
				engines = append(engines, canceller{name: a.Name, seat: -1, arrival: a.Arrival, acked: a.Acked})
			}
		}
		c.n = len(engines)
	})
}

// followCancel brings the arena's note of one request up to date, and reports whether an engine has yet to acknowledge it.
func (w *watcher) followCancel(unit uint32, kind rule.DeleteKind, number uint64, now time.Time, late *lateCancels) (pending bool) {
	c, stored := &w.cancels, &w.arena.Cancels[unit][kind]
	note := stored.Load()
	isNew := note.Number != number
	if isNew {
		note = arena.Cancel{Number: number, Asked: now.UnixNano()}
	}
	flag := atomic.LoadUint64(&w.table.Flags[unit])
	stands := kind.GoesWith(rule.State(flag&layout.FlagState), flag&layout.FlagNoQuotes != 0)
	pending = stands && c.n == 0 // it waits for the first engine
	var overdue *canceller
	for i := range c.n {
		switch e := &c.engines[i]; {
		case number <= e.acked:
		case e.seat >= 0 && w.carriedOutEarly(e.seat, unit, kind, number):
			note.Early |= 1 << e.seat
		case number <= e.arrival: // an engine that came later gets it while it stands, and cannot be late by the time of its asking
			pending = pending || stands
		default:
			pending = true
			if overdue == nil && now.Sub(time.Unix(0, note.Asked)) > w.patienceWith(e) {
				overdue = e
			}
		}
	}
	switch {
	case pending:
		note.Done = 0
	case isNew && number <= c.inherited:
		note.Done = arena.DoneEarlier
	case note.Done == 0:
		note.Done = now.UnixNano()
	}
	stored.Store(&note)
	if overdue != nil && late.n == 0 {
		late.unit, late.kind, late.engine, late.ended = unit, kind, overdue.name, overdue.patience == cancelWithinIfEnded
	}
	if overdue != nil {
		late.n++
	}
	return pending
}

// carriedOutEarly reports whether seat k's engine has acknowledged a request ahead of older ones. A number that no request has had is garbage.
func (w *watcher) carriedOutEarly(k int, unit uint32, kind rule.DeleteKind, number uint64) bool {
	ahead := atomic.LoadUint64(&w.leases.CarriedOut[k][unit][kind])
	return number <= ahead && ahead <= atomic.LoadUint64(&w.table.Deletes)
}

func (w *watcher) patienceWith(e *canceller) time.Duration {
	if e.patience == 0 {
		e.patience = cancelWithinIfEnded
		if e.seat >= 0 && w.goneSince[e.seat].IsZero() && atomic.LoadUint64(&w.table.Active)&(1<<e.seat) != 0 {
			e.patience = cancelWithin
		}
	}
	return e.patience
}

func (w *watcher) describeLate(late *lateCancels) string {
	if late.n == 0 {
		return ""
	}
	var unit copiedName
	_ = w.hot.do(func() { unit.set(w.loop.View().UnitName(late.unit)) }) // a daemon that is stopping has said why
	text := fmt.Sprintf("engine %s has not cancelled the %s of %q, which may still trade", late.engine.String(), late.kind.Resting(), &unit)
	if late.ended {
		text = fmt.Sprintf("engine %s is not running, and has yet to cancel the %s of %q: start it, or retire it if it is gone for good",
			late.engine.String(), late.kind.Resting(), &unit)
	}
	if late.n > 1 {
		text += fmt.Sprintf("; %s overdue too", cli.Plural(late.n-1, "more request"))
	}
	return text
}
