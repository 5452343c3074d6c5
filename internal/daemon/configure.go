package daemon

import (
	"cmp"
	"errors"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// This file writes what each start says anew in the regions: the settings that are not the rule's, and the state of its process.

// configure publishes the settings that are not the rule's.
func (d *daemon) configure() {
	c, options := &d.Config, uint64(layout.Leasing)
	if c.FailOpen {
		options |= layout.FailOpen
	}
	if c.PriceProtection {
		options |= layout.CheckPrice
		d.table.Price = layout.Price{Amount: uint64(c.PriceAmount), BasisPoints: uint64(c.PriceBasisPoints)}
	}
	if spins(d.CPU) {
		options |= layout.Pinned
	}
	atomic.StoreInt64(&d.table.MaxWait, int64(cmp.Or(c.MaxWait, defaultWait(d.CPU))))
	atomic.StoreUint64(&d.table.Options, options)
	atomic.StoreUint32(&d.table.Asleep, 0)

	a := d.arena
	arena.SetText(a.StateDir[:], d.StateDir)
	a.Started, a.CPU, a.EventClock = time.Now().UnixNano(), int64(d.CPU), 0
	if d.EventClock {
		a.EventClock = 1
	}
}

// defaultWait is max_wait where the exchange has set none. A daemon with a core of its own answers
// in microseconds. One that shares a core may first have to be woken, and wait for its turn.
func defaultWait(cpu int) time.Duration {
	if spins(cpu) {
		return time.Millisecond
	}
	return 250 * time.Millisecond
}

// resetFigures replaces what the last daemon showed of its own process.
func (d *daemon) resetFigures() {
	d.arena.Latency, d.arena.Memory = arena.Latency{}, arena.Memory{}
	if d.lockErr == nil {
		d.arena.Memory.Locked = 1
	} else if errno, ok := errors.AsType[syscall.Errno](d.lockErr); ok {
		d.arena.Memory.LockErrno = uint64(errno)
	}
}
