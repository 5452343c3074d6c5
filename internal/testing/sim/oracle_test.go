//go:build mwrpsim

package sim

import (
	"bytes"
	"slices"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// An oracle replays the disk through a machine that nothing disturbs, and through
// the plain model, and holds the daemon and the engines to the result.
type oracle struct {
	*world
	m     *rule.Machine
	plain plain
	due   []*record.Trigger // that the machine has given, and the records have yet to

	effects []rule.Effect // that the records have, and the machine has yet to give

	causes   map[uint64]layout.Notice // by trigger
	warnings []layout.Notice          // of this life

	closures  []closure
	published [heap.Units + 1]period // by program: when the last of its events so far was
	amounts   map[share]uint64       // of fills and curtailments, less those counted
}

type share struct {
	unit  string
	count rule.Count
}

// A closure is a time for which a unit's orders, or quotes, were shut.
type closure struct {
	unit          uint32
	quotes        bool
	maybe, surely period
}

func newOracle(w *world) *oracle {
	m, err := rule.New(rule.Capacity{Units: heap.Units, PoolBytes: 512 << 10}, w.settings.Policy, zone.Load)
	w.must(err)
	_, err = m.Do(&rule.Command{Op: rule.OpSettings, Settings: &w.settings})
	w.must(err)
	m.Commit()
	o := &oracle{world: w, m: m, plain: newPlain(w), amounts: map[share]uint64{}, causes: map[uint64]layout.Notice{}}
	m.OnPlan = o.matchEffect
	return o
}

// matchEffect holds a planned limit to its record, which comes before whatever moved the clock.
func (o *oracle) matchEffect(e rule.Effect) {
	e.Program = 0
	if len(o.effects) == 0 || o.effects[0] != e {
		o.failf("lost: %+v has taken effect, and the records have %+v", e, o.effects)
	}
	o.effects = o.effects[1:]
	o.seen["planned limit"]++
}

// keepsFurther reports whether a unit's fills keep their number and value even when they are deferred.
func (o *oracle) keepsFurther(name string) bool {
	return o.sized && o.steady && o.releasedEvery == 0 && !o.swaps && isLimited(name)
}

// judge checks the life that has just ended.
func (o *oracle) judge() {
	events := o.disk.events
	advance := func(position uint64) {
		for ; o.m.Stats().Position < position && len(events) > 0; events = events[1:] {
			o.apply(events[0])
		}
	}
	checkpoints := o.disk.checkpoints
	compare := func(seq uint64) {
		for ; len(checkpoints) > 0 && checkpoints[0].seq < seq; checkpoints = checkpoints[1:] {
			advance(checkpoints[0].position)
			o.sameState(checkpoints[0].dump)
		}
	}
	for _, r := range o.disk.records {
		compare(r.Seq)
		advance(r.Position)
		o.replay(r)
	}
	compare(never)
	if len(events)+len(o.due)+len(o.effects) > 0 || o.Arena.Ledger.Lost != 0 {
		o.failf("lost: %d events are in no checkpoint, %d verdicts have no record, %d recorded plans had no effect, and %d records found no room",
			len(events), len(o.due), len(o.effects), o.Arena.Ledger.Lost)
	}
	o.judgeNotices()
	for _, e := range o.engines {
		o.judgeKills(e)
		o.judgeAnswers(e)
		o.judgeDelivery(e)
	}
	for s, left := range o.amounts {
		if left != 0 {
			o.failf("lost: %s of %s is out by %d", s.count, s.unit, int64(left))
		}
	}
}

// apply matches the journal's next event with its engine's next slot, and counts it.
func (o *oracle) apply(event rule.Event) {
	e := o.engines[event.Seat]
	if len(e.slots) == 0 {
		o.failf("twice: %+v was counted, but not sent", event)
	}
	s := e.slots[0]
	if s.B != event.Seq || s.C != (uint64(event.Contra)<<32)|uint64(event.Unit) || uint32(s.D) != event.Amount || rule.Count(s.D>>layout.SlotCountShift) != event.Count {
		o.failf("lost: %s's slot with seq %d was next, but the daemon counted %+v", e.name, s.B, event)
	}
	if event.Marks&layout.MarkLate != 0 {
		o.seen["deferred slot"]++
	} else if event.Time != int64(s.A) {
		o.failf("wrong: the honest stamp %d was changed in %+v", s.A, event)
	} else if op := e.stream[event.Seq-1]; op.kind == fill && !s.joins && event.Value != op.size {
		o.failf("lost: %+v was sent with the value %d", event, op.size)
	}
	e.slots = e.slots[1:]
	o.logf("oracle: %+v, published at %v", event, s.period)
	for _, u := range []uint32{event.Unit, event.Contra} {
		if u == 0 {
			continue
		}
		p := o.m.UnitState(u).Program
		o.published[p] = period{max(o.published[p].from, s.from), max(o.published[p].to, s.to)}
		if event.Count >= rule.ContractsSimple {
			o.amounts[share{string(o.m.UnitName(u)), event.Count}] -= uint64(event.Amount)
			if name := string(o.m.UnitName(u)); event.Count != rule.Curtailments && o.keepsFurther(name) {
				o.amounts[share{name, rule.Trades}]--
				o.amounts[share{name, rule.Notional}] -= event.Value
			}
		} else if !o.m.Open(u) {
			o.seen["order in flight"]++
		}
	}
	o.m.Apply([]rule.Event{event})
	o.plain.apply(&o.m.View, event)
	o.commit(func(u uint32) period { return o.published[o.m.UnitState(u).Program] })
}

func (o *oracle) replay(r record.Record) {
	switch r.Kind {
	case record.KindTrigger, record.KindWarning:
		r.Trigger.Engine = ""
		if len(o.due) == 0 || *r.Trigger != *o.due[0] {
			o.failf("wrong: record %d is %+v, which the rule does not give", r.Seq, r.Trigger)
		}
		o.due = o.due[1:]
		o.seen["trigger"]++
	case record.KindPlanned:
		c := r.Command
		o.effects = append(o.effects, rule.Effect{Time: r.Time.UnixNano(), From: c.From, Position: r.Position, Limit: c.Limit, Was: r.Outcome.Was, Count: c.Count})
	case record.KindCommand:
		var when period
		c := *r.Command
		if r.By != nil {
			when = o.matchKill(&r)
		} else if c.Seq != 0 {
			a := o.daemon.attempts[c.Seq-1]
			when, c.Settings = a.period, a.command.Settings
		}
		o.logf("oracle: %s %s, at %v", c.Op, c.Target, when)
		o.seen[string(c.Op)]++
		o.plain.do(&o.m.View, c)
		_, err := o.m.Do(&c)
		o.must(err)
		o.commit(func(uint32) period { return when })
	}
}

// commit ends one step of the machine. when says when its cause came, for a unit.
func (o *oracle) commit(when func(unit uint32) period) {
	first := len(o.due)
	for _, r := range o.m.Triggers() {
		o.due = append(o.due, record.TriggerOf(&o.m.View, &r))
		o.logf("oracle: %+v", o.due[len(o.due)-1])
		o.expectNotices(&r)
	}
	o.plain.sameVerdicts(o.due[first:])
	o.m.Commit()
	for u := uint32(1); u <= o.m.Units(); u++ {
		o.noteClosure(u, false, !o.m.Open(u), when(u))
		o.noteClosure(u, true, o.m.UnitState(u).QuotesRemoved, when(u))
	}
}

func (o *oracle) noteClosure(u uint32, quotes, shut bool, when period) {
	i := slices.IndexFunc(o.closures, func(c closure) bool { return c.unit == u && c.quotes == quotes && c.maybe.to == never })
	switch {
	case shut && i < 0:
		o.closures = append(o.closures, closure{u, quotes, period{when.from, never}, period{when.to, never}})
	case !shut && i >= 0:
		o.closures[i].maybe.to, o.closures[i].surely.to = when.to, when.from
	}
}

// racesAnOperator reports whether a call met a command that can lower a ceiling.
func (o *oracle) racesAnOperator(call period, c closure) bool {
	return slices.ContainsFunc(o.daemon.attempts, func(a attempt) bool {
		return (a.command.Op == rule.OpSetLimit || a.command.Op == rule.OpPlanLimit || a.command.Op == rule.OpSettings) && a.overlaps(call) && a.from <= c.surely.from
	})
}

// sameState compares a checkpoint with the oracle, byte for byte.
func (o *oracle) sameState(dump []byte) {
	got := o.restore(dump)
	if !bytes.Equal(got.SortedDump(), o.m.SortedDump()) {
		o.failf("wrong: the state at event %d is not that of an undisturbed run", o.m.Stats().Position)
	}
	o.seen["checkpoint"]++
	o.plain.sameState(&got.View)
}

func (o *oracle) restore(dump []byte) *rule.Machine {
	m, err := rule.New(rule.Capacity{Units: heap.Units, PoolBytes: rule.MinPoolBytes}, o.settings.Policy, zone.Load)
	o.must(err)
	o.must(m.Restore(dump))
	m.Commit()
	return m
}

// judgeDelivery checks that all of e's events reached the daemon, and all the
// daemon's states and delete requests reached e.
func (o *oracle) judgeDelivery(e *engine) {
	if len(e.slots) > 0 {
		o.failf("lost: %s's slot with seq %d was never counted", e.name, e.slots[0].B)
	}
	for _, op := range e.stream[e.floor:] {
		for _, name := range op.names {
			if op.kind == curtailment {
				o.amounts[share{name, rule.Curtailments}]++
			} else if op.kind == fill && op.book != rule.Stock {
				o.amounts[share{name, rule.ContractsSimple + rule.Count(op.book)}] += uint64(op.amount)
				if o.keepsFurther(name) {
					o.amounts[share{name, rule.Trades}]++
					o.amounts[share{name, rule.Notional}] += op.size
				}
			}
		}
	}
	for u := uint32(1); u <= o.m.Units(); u++ {
		g, flag := o.m.UnitState(u), o.Table.Flags[u]
		if rule.State(flag&layout.FlagState) != g.State || (flag&layout.FlagNoQuotes != 0) != g.QuotesRemoved || o.Table.Requests[u] != g.Deletes {
			o.failf("wrong: unit %d has flag %#x and requests %v, for %+v", u, flag, o.Table.Requests[u], g)
		}
		for kind, n := range g.Deletes {
			if n > max(e.deleted[u][kind], o.Table.Seats[e.index].Arrival) {
				o.failf("lost: %s never got delete request %d", e.name, n)
			}
		}
	}
}
