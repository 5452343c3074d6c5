package daemon

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// A rejected order never reaches the daemon: its engine only adds it to a tally in its seat.
// This file puts the rise of those tallies on record, and rejections_restart.go carries that across restarts.

const (
	// Rejections wait so long for others to share their record.
	rejectionsWait = 10 * time.Second
	// Each unit in a record puts the next off by so much, which bounds the log's growth however many are rejected.
	waitPerUnit = 50 * time.Millisecond
	// unitsPerRecord bounds the time for which the hot thread is held up to queue one.
	unitsPerRecord = 64
	// An engine adds to a unit's tally and then to its seat's total, so each that dies in between leaves them one apart.
	tallySlack = 1024
)

var errRejectionsWait = errors.New("the latest rejections are not on record, because earlier records are still waiting for the disk")

// A rejectionTally counts by layout's reasons.
type rejectionTally = [layout.Reasons]uint64

// A rejectionBook reads the seats' tallies and records them. Any goroutine but the hot thread may use it.
type rejectionBook struct {
	*daemon
	mu sync.Mutex
	rejectionAccount

	totals   [layout.Seats]rejectionTally // each seat's own, just before its units were last read
	changes  []tallyChange                // readChanges' own
	position uint64                       // the events that had been counted at lookedAt
	paused   bool                         // no rejections were coming at lookedAt
	due      time.Time                    // for the next record
	closed   bool

	encoded []byte
	unsaved bool // the last save failed
}

// look is the watcher's. It allocates nothing while nothing has changed.
func (b *rejectionBook) look() {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.readSeats()
	if b.owes() && time.Now().After(b.due) {
		_ = b.recordOwed() // they stay owed
	}
}

// flush puts every rejection so far in the queue of records.
func (b *rejectionBook) flush() error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.readSeats()
	b.paused = true
	if !b.owes() {
		return nil
	}
	return b.recordOwed()
}

// close is the last flush. What it cannot record is left in the account.
func (b *rejectionBook) close() (err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	fault := catchFault(func() {
		b.readSeats()
		err = b.recordOwed()
	})
	b.closed = true
	return errors.Join(fault, err)
}

// wipeSeat empties a damaged seat, whose tallies then begin again.
func (b *rejectionBook) wipeSeat(k int) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := b.mapping.wipeSeat(k); err != nil {
		return err
	}
	b.read[k], b.totals[k] = b.read[k][:0], rejectionTally{}
	if b.loop.Health().Engine(k) != "" {
		b.note(b.lookedAt, b.present())
		b.incomplete = true
		_ = b.recordOwed() // they stay owed
	}
	return nil
}

// readSeats makes what the tallies have gained owed. What was read on one date is recorded before anything is added from the next.
func (b *rejectionBook) readSeats() {
	risen, position := b.risenSeats(), atomic.LoadUint64(&b.arena.Position)
	if b.EventClock && risen == 0 && position == b.position {
		b.paused = true
		return
	}
	now := b.present()
	newDate := b.dateOf(now) != b.dateOf(b.lookedAt)
	if newDate && b.owes() {
		_ = b.recordOwed() // if they stay owed, their record spans both dates
	}
	if risen != 0 {
		b.note(b.earliest(position, now), now)
		for k := range layout.Seats {
			if risen&(1<<k) != 0 {
				_ = catchFault(func() { b.readSeat(k) }) // the watcher wipes a seat that faults
			}
		}
		b.note(now, b.present())
	}
	b.lookedAt, b.position, b.paused = now, position, risen == 0
	if newDate {
		_ = b.recordOwed() // which also tells the next daemon of the date
	}
}

// risenSeats returns a bit for each seat whose totals have changed.
func (b *rejectionBook) risenSeats() (risen uint32) {
	for k, seat := range b.seats {
		_ = catchFault(func() { // the watcher wipes a seat that faults
			if loadTally(&seat.Rejected) != b.totals[k] && b.seatIntact(k) {
				risen |= 1 << k
			}
		})
	}
	return risen
}

func loadTally(shared *rejectionTally) (t rejectionTally) {
	for reason := range t {
		t[reason] = atomic.LoadUint64(&shared[reason])
	}
	return t
}

// A tallyChange is a unit's tally in one seat, where that is not as it was last read.
type tallyChange struct {
	unit     int
	was, now rejectionTally
}

// readSeat reads seat k's units. Tallies that have fallen, or risen by more than the seat's totals, were overwritten.
func (b *rejectionBook) readSeat(k int) {
	before := b.totals[k]
	changes := b.readChanges(k)
	room := loadTally(&b.seats[k].Rejected)
	for reason := range room {
		room[reason] += tallySlack - before[reason]
	}
	if !roseWithin(changes, room) {
		b.incomplete = true
		return
	}
	for _, c := range changes {
		for reason, n := range c.now {
			b.owe(c.unit, reason, n-c.was[reason])
		}
	}
}

// readChanges takes seat k's tallies as read, and returns those that have changed, which are good until the next call.
func (b *rejectionBook) readChanges(k int) []tallyChange {
	seat := b.seats[k]
	b.totals[k], b.changes = loadTally(&seat.Rejected), b.changes[:0]
	units := int(min(atomic.LoadUint64(&b.table.Units), b.table.Capacity))
	b.read[k] = grown(b.read[k], units+1)
	for unit := 1; unit <= units; unit++ {
		shared, read, differs := &seat.Tallies[unit].Rejected, &b.read[k][unit], uint64(0)
		for reason := range read {
			differs |= atomic.LoadUint64(&shared[reason]) ^ read[reason]
		}
		if differs != 0 {
			now := loadTally(shared)
			b.changes, *read = append(b.changes, tallyChange{unit, *read, now}), now
		}
	}
	return b.changes
}

// roseWithin reports whether no tally has fallen, and all together have risen by no more than room.
func roseWithin(changes []tallyChange, room rejectionTally) bool {
	for _, c := range changes {
		for reason, n := range c.now {
			if n < c.was[reason] || n-c.was[reason] > room[reason] {
				return false
			}
			room[reason] -= n - c.was[reason]
		}
	}
	return true
}

// note widens the span of what is owed, or begins a new one. It comes before anything is added.
func (b *rejectionBook) note(from, to int64) {
	if to == 0 { // like any record from before the first event, it has the host's time
		to = time.Now().UnixNano()
	}
	if from == 0 || from > to {
		from = to
	}
	if !b.owes() {
		b.from, b.to = from, to
		if wait := time.Now().Add(rejectionsWait); wait.After(b.due) {
			b.due = wait
		}
	}
	b.from, b.to = min(b.from, from), max(b.to, to)
}

// present returns the daemon's time in Unix nanoseconds. On the events' clock it is 0 until the first.
func (b *rejectionBook) present() (now int64) {
	if !b.EventClock {
		return time.Now().UnixNano()
	}
	return b.eventTime(func() int64 {
		if b.hot != nil { // or else the table is retired, and must not be published again
			b.loop.Guard(b.loop.Drain)
		}
		return b.loop.View().Wall()
	})
}

// eventTime returns what f does on the hot thread, or the time of the last look if that has ended.
func (b *rejectionBook) eventTime(f func() int64) int64 {
	t := b.lookedAt
	_ = b.onLoop(func() { t = f() }) // the watcher finds out why
	return t
}

// earliest returns a time that no rejection since the last look came before. Recorded
// flow can jump by days, so if it had paused, that is the time at which it went on.
func (b *rejectionBook) earliest(position uint64, now int64) int64 {
	if !b.EventClock || !b.paused {
		return b.lookedAt
	}
	var first [1]rule.Event
	switch start, n := b.arena.Events.Get(b.position, first[:]); {
	case n == 1 && start == b.position:
		return b.eventTime(func() int64 { return first[0].Time - b.loop.View().Skew() })
	case position == b.position:
		return now
	}
	return b.lookedAt
}

func (b *rejectionBook) dateOf(t int64) rule.Date { return rule.DateOf(b.inZone(t)) }

func (b *rejectionBook) inZone(t int64) time.Time {
	location, err := zone.Load(b.loop.Health().Zone())
	if err != nil { // the rule has loaded it, so this cannot happen
		location = time.UTC
	}
	return time.Unix(0, t).In(location)
}

// onLoop runs f on the hot thread, or here if there is none yet.
func (b *rejectionBook) onLoop(f func()) error {
	if b.hot == nil {
		return catchFault(f)
	}
	return b.hot.do(f)
}

// recordOwed queues what is owed, in the order of the units. The account is saved before and
// after, so a daemon that finds the first copy need only see how many of the units are on record.
func (b *rejectionBook) recordOwed() (err error) {
	if b.closed {
		return errStopped
	}
	b.save()
	if !b.owes() {
		return nil
	}
	b.due = time.Now().Add(rejectionsWait)
	for next := 0; b.owes() && err == nil; {
		var units []int
		for ; next < len(b.owed) && len(units) < unitsPerRecord; next++ {
			if b.owed[next] != (rejectionTally{}) {
				units = append(units, next)
			}
		}
		err = b.queue(units)
		if err == nil {
			b.settle(len(units))
			b.due = b.due.Add(time.Duration(len(units)) * waitPerUnit)
		}
	}
	if err == nil || errors.Is(err, errRejectionsWait) {
		b.save()
	} else {
		b.closed = true // the last record may have been made, and only the next daemon can tell
	}
	return err
}

// queue makes one record. Rejections can wait in the seats, so they leave half of the queue to the records that cannot.
func (b *rejectionBook) queue(units []int) (err error) {
	r := &record.Rejections{From: b.inZone(b.from), To: b.inZone(b.to), Incomplete: b.incomplete, Units: make([]record.UnitRejections, len(units))}
	stopped := b.onLoop(func() {
		if q := &b.arena.Records; q.Free(b.arena.Ledger.RecordHead) < q.Size()/2 {
			err = errRejectionsWait
			return
		}
		for i, unit := range units {
			info, t := b.loop.View().Unit(uint32(unit)), &b.owed[unit]
			r.Units[i] = record.UnitRejections{Unit: info.Name, Member: info.Member, Rejected: record.Rejected{
				Limit: t[layout.ReasonLimit], Kill: t[layout.ReasonKill], Unavailable: t[layout.ReasonUnavailable],
				Price: t[layout.ReasonPrice], Other: t[layout.ReasonOther], Quotes: t[layout.ReasonQuote],
			}}
		}
		b.loop.Record(record.Record{Kind: record.KindRejections, Rejections: r})
	})
	return errors.Join(stopped, err)
}
