package loop

import (
	"errors"
	"strings"
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// This file deals with engines as they come, ask and go.

// SetSeat gives seat k its memory again, after it was damaged.
func (l *Loop) SetSeat(k int, seat *layout.Seat) {
	l.openFeed(k, seat)
	l.health.faulted.And(^uint32(1 << k))
	l.listFeeds()
	l.restartTallies(k)
	l.publishLatest(k)
	l.Renew()
}

func (l *Loop) openFeed(k int, seat *layout.Seat) {
	f, state := &l.feeds[k], &l.ledger.Seats[k]
	*f = feed{index: k, seat: seat, ring: seat.Ring, state: state, progress: state.Progress, next: state.Cursor}
	f.stamps = stamps{offset: l.clock.offset, spare: l.m.Skew(), last: state.Last, emptyAt: max(l.m.Clock(), 1)}
	if l.clock.events {
		f.last, f.emptyAt = max(f.last, 1), 0
	}
}

func (l *Loop) listFeeds() {
	l.polled = l.polled[:0]
	for k := range l.feeds {
		if f := &l.feeds[k]; f.seat != nil && l.ledger.Active&(1<<k) != 0 {
			l.polled = append(l.polled, f)
		}
	}
}

// publishSeats publishes the ledger's account of the seats.
func (l *Loop) publishSeats() {
	for k := range l.ledger.Seats {
		status, state := &l.table.Seats[k], &l.ledger.Seats[k]
		if status.Name != state.Name {
			status.Name = state.Name
		}
		l.publishEngine(k)
		change(&status.Arrival, state.Arrival)
		change(&status.Acked, state.Acked)
		if (l.ledger.Active&^l.table.Active)&(1<<k) != 0 {
			store(&status.Session, 0) // until the rings are read, its engine must wait
		}
	}
	change(&l.table.Active, l.ledger.Active)
	l.listFeeds()
}

// serveSeat answers whatever f's engine has asked, and reports whether there was anything.
func (l *Loop) serveSeat(f *feed) bool {
	status := &l.table.Seats[f.index]
	session := atomic.LoadUint64(&f.seat.Session)
	if session != status.Session && session != 0 {
		fault.Point()
		name := f.seat.Name
		store(&status.Refused, when(!l.attach(f, name.String(), session), 1))
		store(&status.Session, session)
		return true
	}
	if l.ledger.Active&(1<<f.index) == 0 {
		return false
	}
	if acked := atomic.LoadUint64(&f.seat.Acked); acked > f.state.Acked && acked <= l.m.Deletes() {
		undo.Save(l.log, &f.state.Acked)
		f.state.Acked = acked
		l.recordSeat(f, record.Acknowledged)
	}
	question := atomic.LoadUint64(&f.seat.Question)
	if question == status.Question || question == 0 {
		return false
	}
	fault.Point()
	asked := f.seat.Asked
	fault.Point()
	cpu.Fence()
	if atomic.LoadUint64(&f.seat.Question) == question {
		atomic.StoreInt64(&status.Answer, l.lookup(asked.String()))
		store(&status.Question, question)
	}
	return true
}

// attach lets an engine in, unless its name is not its to take.
func (l *Loop) attach(f *feed, name string, session uint64) bool {
	known, active := f.state.Name.String() == name, l.ledger.Active&(1<<f.index) != 0
	if !layout.IsEngineName(name) || !known && (active || l.seatOf(name) >= 0 || f.owes()) {
		return false
	}
	tallies := arena.TalliesOf(f.seat.SeatHeader, f.state) // a seat is read only between rounds
	undo.Save(l.log, &l.ledger.Active)
	undo.Save(l.log, f.state)
	l.ledger.Active |= 1 << f.index
	if !known {
		l.handOver(f, name, tallies)
		l.publishLatest(f.index)
	}
	if !active {
		f.last, f.emptyAt = max(f.last, l.m.Clock()), l.readClock()
		f.progress.Last = f.last
	}
	l.moved |= 1 << f.index
	l.recordSeat(f, record.Attached)
	// A first-release client that found itself alone has its joins in its ring by now.
	cpu.Fence()
	l.Drain()
	if session&layout.SessionLeases != 0 && l.withdrawJoins(f, session) {
		l.leave(f.index)
	}
	l.Renew() // the others must add this seat up before it sends
	return true
}

// publishLatest tells seat k's engine a stamp that nothing counted so far was after, for when its ring cannot.
func (l *Loop) publishLatest(k int) {
	atomic.StoreInt64(&l.table.Seats[k].Latest, l.m.Clock()-min(l.clock.offset, l.m.Skew()))
}

// withdrawJoins hides the joins that a first-release client made on f, and reports whether they
// can be undone. Such a client can take the seat back at any moment, and would trust them.
func (l *Loop) withdrawJoins(f *feed, session uint64) bool {
	for p := range l.m.Programs() + 1 {
		joined := &l.table.Programs[p].Joined
		storeSet(joined, *joined&^(1<<f.index))
	}
	cpu.Fence()
	return atomic.LoadUint64(&f.seat.Session) == session
}

// Detach frees the programs that seat k shared, and its leases. The caller keeps engines off the seat meanwhile.
func (l *Loop) Detach(k int) {
	f, bit := &l.feeds[k], uint16(1)<<k
	l.Guard(l.Drain)
	if l.ledger.Active&uint64(bit) == 0 {
		return
	}
	store(&l.table.Active, l.table.Active&^uint64(bit))
	undo.Save(l.log, &l.ledger.Active)
	l.ledger.Active &^= uint64(bit)
	l.leave(k)
	l.changeAll()
	l.recordSeat(f, record.Detached)
}

// leave undoes seat k's joins. The caller renews the programs.
func (l *Loop) leave(k int) {
	users := l.arena.Users[:l.m.Programs()+1]
	l.log.SaveBytes(unsafe.Pointer(&users[0]), uintptr(2*len(users)))
	for p := range users {
		users[p] &^= 1 << k
	}
}

func (l *Loop) recordSeat(f *feed, change string) {
	l.Record(record.Record{Kind: record.KindEngine, Engine: &record.Engine{Change: change, Seat: f.index, EngineState: f.engineState()}})
	l.publishSeats()
}

func (f *feed) engineState() record.EngineState {
	return record.EngineState{Name: f.state.Name.String(), Seq: f.progress.Seq, Arrival: f.state.Arrival, Acked: f.state.Acked}
}

// join reads the slot by which a first-release client becomes a user of unit's program.
func (l *Loop) join(f *feed, unit uint32) {
	p := l.m.UnitState(unit).Program
	users, bit := &l.arena.Users[p], uint16(1)<<f.index
	undo.Save(l.log, users)
	// The others' leases end before it is let in. A lone engine has nobody to tell, unless a plan lowers its own ceilings.
	if *users&bit == 0 && (l.ledger.Active != uint64(bit) || l.m.Tightens(p) != 0) {
		l.m.MarkChanged(p)
	}
	*users |= bit
	if f.straddler == f.next {
		f.straddler++
	}
	l.skip(f)
	storeSet(&l.table.Programs[p].Users, l.usersOf(p))
	storeSet(&l.table.Programs[p].Joined, uint32(*users))
}

// lookup returns the answer to an engine's question, and adds the unit if it is new.
func (l *Loop) lookup(name string) int64 {
	if rule.CheckName(name) != nil {
		return layout.AnswerBadName
	}
	if _, known := l.m.Lookup(name); !known {
		_, err := l.do(record.Record{Command: &rule.Command{Op: rule.OpAddUnit, Target: strings.TrimSpace(name)}})
		if errors.Is(err, ErrQueueFull) {
			return layout.AnswerUnrecorded
		} else if err != nil {
			return layout.AnswerFull
		}
	}
	if unit, _ := l.m.Lookup(name); unit != 0 {
		return int64(unit)
	}
	return layout.AnswerGroup
}
