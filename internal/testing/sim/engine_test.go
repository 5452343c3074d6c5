//go:build mwrpsim

package sim

import (
	"fmt"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
	"github.com/mwrp/mwrp/ring"
)

// An engine plays a stream through a gate. All but the gate outlives a kill: it
// stands for the exchange's sequenced stream, or is what the checks have seen.
type engine struct {
	*world
	process  *process
	index    int
	name     string
	seat     *layout.Seat
	gate     client
	released bool // gate is the first release's

	stream  []op
	at      int  // the next op
	floor   int  // the first op of this life
	sent    bool // the stream is played, and the daemon has counted it
	resting bool // its gate is open, and has just answered a call
	calling bool
	locked  bool // the daemon has the seat's lock

	observed    uint64 // the ring's position, as far as watch has seen it published
	slots       []slot // published, and not yet matched with the journal
	unseen      []int  // those of them that the other engines cannot see yet
	stagedBlind bool   // a first-release client is in the middle of a send, whose amount nobody can read
	asked       answer // the latest call
	entered     map[uint64]bool
	counted     uint64 // the last sequence number that is known to count
	offered     uint64 // the highest that was given to a gate
	answers     []answer
	timeouts    uint64
	stalledAt   uint64 // the daemon's progress at the last time-out
	deleted     [heap.Units + 1]layout.Deletes
	cancelling  []gate.Delete // handed out by this gate, and not yet carried out
	resumed     uint64        // the last sequence number when this gate was opened

	kills, deferredKills []sentKill
	heard                listener
	causes               []layout.Notice
}

type slot struct {
	ring.Message
	position uint64
	joins    bool // its client is of the first release
	// It was published at from, and the other engines could see it at to. These
	// differ for a fill that could not wait until its engine had joined the program.
	period
}

func newEngine(w *world, k int) *engine {
	return &engine{world: w, index: k, name: fmt.Sprint("engine", k), entered: map[uint64]bool{}}
}

func (e *engine) boot() {
	e.seat = e.Seats[e.index]
	e.observed, e.sent, e.timeouts, e.floor = e.seat.Head, false, 0, e.at
	e.kills, e.deferredKills, e.heard, e.causes = nil, nil, listener{}, nil
	for range e.calls {
		e.stream = append(e.stream, e.drawOp(uint64(len(e.stream)+1)))
	}
	e.process = e.spawn(&process{name: e.name, main: e.play, watch: e.watch, killed: func() {
		if e.calling {
			e.seen["engine killed inside a call"]++
		}
		e.calling, e.resting = false, false
	}})
	e.process.wakeAt = e.tick + e.rng.Int64N(pick[int64](e.world, 1, 2000))
}

// Now and Pause make an engine its gate's Host.
func (e *engine) Now() int64 { return e.tick*tickTime + 1 }

func (e *engine) Pause(time.Duration) { e.pause() }

// Barrier has nothing to do, since every store is seen at once here. Package spin has the store buffers.
func (e *engine) Barrier() {
	if e.calling && !e.released {
		e.seen["recall"]++
	}
}

func (e *engine) progress() uint64 {
	return uint64(e.Table.Heartbeat) + e.Table.Seats[e.index].Cursor
}

// watch notes what the gate has just published.
func (e *engine) watch() {
	e.noteKillsDeferred()
	if e.seat.Timeouts != e.timeouts {
		e.timeouts, e.stalledAt = e.seat.Timeouts, e.progress()
	}
	for m, ok := e.seat.Ring.Load(e.observed); ok; m, ok = e.seat.Ring.Load(e.observed) {
		e.observed++
		count := uint8(m.D >> layout.SlotCountShift)
		e.logf("%s publishes seq %d: count %d, units %x, amount %d", e.name, m.B, count, m.C, uint32(m.D))
		if count == layout.CountKill {
			e.noteKill(m)
		}
		if count >= layout.Counts {
			continue
		}
		s := slot{m, e.observed - 1, e.released, period{e.tick, e.tick}}
		if gaveUp := e.asked.stalled || e.asked.timeouts != e.timeouts; !e.joined(&s) && (gaveUp || m.D>>layout.SlotMarksShift != 0) && count >= layout.CountContracts {
			s.to, e.unseen = never, append(e.unseen, len(e.slots))
		}
		e.slots = append(e.slots, s)
		e.noteStraddle(s.position)
		if count < layout.CountContracts {
			if e.entered[m.B] {
				e.failf("twice: %s published order %d again", e.name, m.B)
			}
			e.entered[m.B], e.counted = true, m.B
		}
	}
}

func (e *engine) joined(s *slot) bool {
	in := func(unit uint32) bool {
		return unit == 0 || e.Table.Programs[layout.ProgramOf(e.Table.Flags[unit])].Joined&(1<<e.index) != 0
	}
	return !s.joins || len(e.engines) == 1 || in(uint32(s.C)) && in(uint32(s.C>>32))
}

// lookRound notes what the engines can see of each other.
func (w *world) lookRound() {
	w.listen()
	for _, e := range w.engines {
		e.noteKillsRead()
		if e.seat.Head != e.observed {
			w.midAnySend = w.tick
		}
		// Such a slot stays when its engine is killed, until the next one takes it back.
		e.stagedBlind = e.seat.Head != e.observed && (e.stagedBlind || e.seat.Session&layout.SessionLeases == 0)
		if e.stagedBlind {
			w.midSend = w.tick
		}
		e.unseen = slices.DeleteFunc(e.unseen, func(i int) bool {
			s := &e.slots[i]
			if e.joined(s) || int64(w.Table.Seats[e.index].Cursor-s.position) > 0 {
				s.to = w.tick
			}
			return s.to != never
		})
	}
}

// play is the engine's process, from each start.
func (e *engine) play() {
	for e.locked {
		e.pause()
	}
	e.open()
	last := e.gate.LastSeq()
	e.resumed, e.cancelling = last, nil
	if e.seat.NextNotice == 0 {
		e.heard.latest = listener{}.latest // it has no place among the notices, and is told afresh what is shut
	}
	e.logf("%s is attached, after seq %d", e.name, last)
	if last < e.counted || last > e.offered {
		e.failf("lost: %s is told that %d was counted last, but it was %d, or the one under way, %d", e.name, last, e.counted, e.offered)
	}
	if !e.sent {
		e.at = max(e.floor, e.at-e.rng.IntN(5)) // a backup resends an overlap
	}
	for ; e.at < len(e.stream); e.at++ {
		for e.holding {
			e.takeDelete()
			e.pause()
		}
		e.call(e.stream[e.at])
		if e.oneIn(4) {
			e.takeDelete()
		}
		if e.oneIn(e.noticeEvery) {
			e.takeNotice()
		}
	}
	for !e.gate.Sync() {
		e.pause()
	}
	for e.sent = true; !e.finished() || e.daemon.loop == nil || e.daemon.roundAt != 0; e.pause() {
		e.takeDelete()
	}
	for e.takeDelete() || e.takeNotice() {
	}
}

// takeDelete takes a request, or carries one out. It reports whether there was either to do.
func (e *engine) takeDelete() bool {
	d, ok := e.gate.NextDelete()
	e.point()
	acknowledge := e.gate.Acknowledge
	if today, _ := e.gate.(*gate.Gate); today != nil && e.outOfOrder {
		if ok {
			e.cancelling = append(e.cancelling, d)
		}
		if ok || len(e.cancelling) == 0 {
			return ok
		}
		i := e.rng.IntN(len(e.cancelling))
		d, ok, acknowledge = e.cancelling[i], true, today.AcknowledgeOnly
		e.cancelling = slices.Delete(e.cancelling, i, i+1)
		if i > 0 {
			e.seen["delete out of order"]++
		}
	}
	if ok {
		e.logf("%s deletes %+v", e.name, d)
		e.seen["delete"]++
		done := &e.deleted[d.Unit][d.Kind]
		*done = max(*done, d.Number)
		acknowledge(d.Number)
	}
	return ok
}

// joinedByOthers reports whether a first-release client on another seat may use unit's program.
func (e *engine) joinedByOthers(unit uint32) bool {
	return uint64(e.Table.Programs[layout.ProgramOf(e.Table.Flags[unit])].Joined)&e.Table.Active&^(1<<e.index) != 0
}

// isOf reports whether s is the slot that the call for o published itself.
func (s *slot) isOf(o op) bool {
	return s.B == o.seq && (s.D>>layout.SlotMarksShift)&layout.MarkLate == 0
}

// sums adds up all that e's seat has sent or leased. An event that a lease covers leaves it as it was.
func (e *engine) sums() (total uint64) {
	for _, sums := range e.seat.Sums {
		for _, count := range sums.Counts {
			total += count.Sent
		}
	}
	return total
}

// call gives o to the gate, and checks the answer.
func (e *engine) call(o op) {
	var units [2]uint32
	for i, name := range o.names {
		var err error
		units[i], err = e.gate.Lookup(name)
		e.must(err)
	}
	today, _ := e.gate.(*gate.Gate)
	if today == nil { // the first release has no such calls
		o.size = 0
		if o.kind == modification || o.kind == memberKill {
			o.kind = quote
		}
	}
	e.calling, e.offered = true, max(e.offered, o.seq)
	e.asked = e.begin(o, units)
	a, sent, slots := e.asked, e.sums(), len(e.slots)
	joinedByOthers := e.joinedByOthers(units[0])
	switch now := e.now(); {
	case o.kind == memberKill:
		e.kill(today, units[0], o)
	case o.kind == modification:
		waits := e.seat.Waits
		a.verdict = today.Modify(units[0], false, rule.Size{Quantity: o.size}, now)
		if e.seat.Waits != waits {
			e.failf("wrong: %s waited to answer modification %d", e.name, o.seq)
		}
	case o.kind == order && o.size != 0 && units[1] == 0:
		a.verdict = today.OrderSized(units[0], o.book, o.size, rule.NotStated, now, o.seq)
	case o.kind == order && o.size != 0:
		a.verdict = today.CrossSized(units[0], units[1], o.book, o.size, rule.NotStated, now, o.seq)
	case o.kind == fill && o.size != 0 && units[1] == 0:
		today.FillValued(units[0], o.book, o.amount, o.size, now, o.seq)
	case o.kind == fill && o.size != 0:
		today.CrossFillValued(units[0], units[1], o.book, o.amount, o.size, now, o.seq)
	case o.kind == quote:
		a.verdict = e.gate.Quote(units[0])
	case o.kind == order && units[1] == 0:
		a.verdict = e.gate.Order(units[0], o.book, now, o.seq)
	case o.kind == order:
		a.verdict = e.gate.Cross(units[0], units[1], o.book, now, o.seq)
	case o.kind == curtailment:
		e.gate.Curtail(units[0], now, o.seq)
	case units[1] == 0:
		e.gate.Fill(units[0], o.book, o.amount, now, o.seq)
	default:
		e.gate.CrossFill(units[0], units[1], o.book, o.amount, now, o.seq)
	}
	e.watch()
	// What was deferred may have been sent since the last look, and a kill adds to no sum. So go by the event itself.
	if !e.released && len(e.slots) > slots && e.slots[len(e.slots)-1].isOf(o) && e.sums() == sent {
		if flag := e.Table.Flags[units[0]]; o.kind == fill && flag&layout.FlagFurther != 0 {
			e.seen["leased fill with further counts"]++
		} else if flag&layout.FlagPlanned != 0 {
			e.seen["leased before a planned limit"]++
		}
		if joinedByOthers && !e.regroups && e.joinedByOthers(units[0]) {
			e.failf("leak: %s spent a lease on a program that a first-release client uses, and would not recall", e.name)
		}
		e.seen[fmt.Sprint("leased event with sides: ", len(o.names))]++
		if slices.ContainsFunc(e.engines, func(peer *engine) bool { return peer.released }) {
			e.seen["leased beside a first-release client"]++
		}
	}
	if o.kind == order || o.kind == quote || o.kind == modification {
		e.conclude(a, o.kind == order && o.seq <= e.resumed)
	} else if o.book != rule.Stock && o.kind != memberKill {
		e.counted = max(e.counted, o.seq)
	}
	if today != nil && (a.verdict == gate.Limit || a.verdict == gate.Kill) && e.oneIn(2) {
		e.askWhy(today, units[0])
	}
	e.resting = true
	e.point()
	e.calling, e.resting = false, false
}
