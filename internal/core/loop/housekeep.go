package loop

import (
	"errors"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// tornWait is how long the last staged slot may stay garbage before it is given up.
const tornWait = int64(100 * time.Millisecond)

// Housekeep does everything that need not be done for each batch. It sweeps so many counters,
// and expires as many buckets. It reports whether it should come round again soon: an
// engine was waiting for it, or there is more to expire.
func (l *Loop) Housekeep(sweep int) (busy bool) {
	l.valuesLost = false // the daemon mends the leases in place
	l.keepTime()
	atomic.StoreInt64(&l.table.Heartbeat, l.clock.monotonic)
	for k := range l.feeds {
		if f := &l.feeds[k]; f.seat != nil && l.serveSeat(f) {
			busy = true
		}
	}
	for _, f := range l.polled {
		busy = l.unblock(f) || busy
		// An engine with a garbage cursor sends nothing, so no round would repair it.
		change(&l.table.Seats[f.index].Cursor, f.progress.Cursor)
	}
	l.settleStraddlers()
	if l.m.Expire(max(l.clock.now, l.m.Clock()), sweep) {
		busy = true
	} else {
		l.m.Sweep(sweep)
	}
	l.finish()
	used, _ := l.m.PoolUse()
	change(&l.arena.PoolUsed, uint64(used)*counters.BucketSize)
	l.publishCounts()
	return busy
}

// SweepAll leaves the engines all the headroom that there is, for a time with no daemon.
func (l *Loop) SweepAll() {
	for left := int(l.m.Programs()) * rule.NumSums; left > 0; left -= rule.MaxBatch {
		l.m.Sweep(rule.MaxBatch)
		l.finish()
	}
}

// unblock skips the slots that were published and then overwritten with garbage.
func (l *Loop) unblock(f *feed) (skipped bool) {
	if f.idleAt != f.next || len(f.pending) > 0 {
		f.idleAt, f.idleSince = f.next, l.clock.monotonic
		return false // and Head stays in the engine's cache
	}
	staged := atomic.LoadUint64(&f.seat.Head) - f.next
	if staged == 0 || staged > f.ring.Size() {
		f.idleSince = l.clock.monotonic
		return false
	}
	fault.Point()
	// Head may be the garbage, so a slot that looks unwritten needs a published one after it.
	_, reached := f.ring.Load(f.next + staged - 1)
	for ; staged > 0; staged-- {
		// The last one may be a send that is under way.
		if _, ok := f.ring.Load(f.next); ok || !reached && !f.ring.Damaged(f.next) || staged == 1 && l.clock.monotonic-f.idleSince < tornWait {
			break
		}
		f.progress.Skipped++
		l.skip(f)
		skipped = true
	}
	return skipped
}

// ErrTableFault is the panic of a loop whose table was truncated under it.
var ErrTableFault = errors.New("the table was truncated while the daemon ran")

// Guard calls f. If f touches a seat whose file has been truncated, that seat is
// left alone until SetSeat, and f is called again. So are the leases, for a while. A seat is only ever read between
// rounds, so nothing is half done. The thread must have debug.SetPanicOnFault on.
func (l *Loop) Guard(f func()) {
	for !l.try(f) {
	}
}

func (l *Loop) try(f func()) (done bool) {
	defer func() {
		if done {
			return
		}
		cause := recover()
		trap, ok := cause.(interface{ Addr() uintptr })
		if !ok {
			panic(cause)
		}
		for k := range l.feeds {
			if f := &l.feeds[k]; f.seat != nil && l.holds(f.seat, trap.Addr()) {
				f.seat = nil
				l.health.faulted.Or(1 << k)
				l.listFeeds()
				return
			}
		}
		if uint64(trap.Addr()-uintptr(unsafe.Pointer(l.leases.LeaseHeader))) < uint64(l.table.LeasesSize()) {
			l.valuesLost = true
			return
		}
		panic(ErrTableFault)
	}()
	f()
	return true
}

func (l *Loop) holds(seat *layout.Seat, addr uintptr) bool {
	return uint64(addr-uintptr(unsafe.Pointer(seat.SeatHeader))) < l.table.SeatSize
}
