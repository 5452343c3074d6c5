package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// attach finds the state to go on from, and says where it was.
//
//	the table is …                          the state comes from
//	sound, and continues this state dir     memory: every event, exactly once
//	missing, retired or damaged             memory, if the arena is sound; or else disk
//	of an earlier boot                      disk
//	behind the state dir                    disk, with a warning
//	of the first release                    memory, once it is converted
//	of a later version                      nowhere: that is an error
//	holding another state dir's blocks      nowhere: that is an error
func (d *daemon) attach() (from string, err error) {
	switch err := d.resume(); {
	case err == nil:
		return "memory", nil
	case errors.Is(err, shm.ErrVersion), errors.Is(err, arena.ErrVersion):
		return "", fmt.Errorf("%w, or remove the file to go on from the state directory", err)
	case errors.As(err, new(*shm.HeldError)):
		return "", fmt.Errorf("another daemon is running: %w", err)
	case errors.Is(err, errOtherBlocks), errors.Is(err, errSideFiles), errors.Is(err, errNoArena):
		return "", err
	case !errors.Is(err, regions.ErrNoDaemon):
		d.foundDamage = !errors.Is(err, errOtherState) && !errors.Is(err, errUnlinked)
		d.Log.Warn("the regions are made anew, and engines must open them again", "cause", err)
	}
	return d.succeed()
}

// resume goes on from the table that is in the run directory, or retires it.
func (d *daemon) resume() (err error) {
	d.mapping, err = openRegions(d.dir)
	if err != nil {
		return err
	}
	a := d.arena
	switch {
	case d.table.Retired != 0 || arena.Text(a.Boot[:]) != bootID():
		err = regions.ErrNoDaemon
	case a.StateID != d.store.ID():
		err = d.checkOtherState(a)
		if err != nil {
			return errors.Join(err, d.closeRegions())
		}
		err = errOtherState
	default:
		// If this fails the table is not retired, as below.
		if err := d.settleArena(); err != nil {
			return errors.Join(err, d.closeRegions())
		}
		err = d.openSeats()
	}
	if err == nil {
		// If this fails the table is not retired: it is sound, and the next start can go on from it.
		if err := d.openSideFiles(); err != nil {
			return errors.Join(fmt.Errorf("%w: %w", errSideFiles, err), d.closeRegions())
		}
		err = d.startLoop()
	}
	if err == nil && d.isBehind(a.RecordSeq, a.Position) {
		err = errors.New("the state directory has been used with another run directory")
	}
	if err != nil {
		retireTable(d.table)
		return errors.Join(err, d.closeRegions())
	}
	return nil
}

var (
	errOtherState  = errors.New("the table belongs to another state directory")
	errSideFiles   = errors.New("cannot make the annex and the leases")
	errOtherBlocks = errors.New("it holds blocks that belong to another state directory")
)

func (d *daemon) recover(m *rule.Machine, ledger *arena.Ledger) error {
	saved, err := d.store.Recover(m)
	if err != nil {
		return err
	}
	ledger.Records = saved.Seq
	arena.SetText(ledger.Tables[:], saved.Tables)
	d.arena.Remember(saved.Seats, saved.Away)
	d.arena.Roster.Reach = saved.Reach
	return nil
}

func (d *daemon) startLoop() error {
	return catchDamage(func() (err error) {
		d.loop, err = loop.Attach(d.table, d.annex, d.leases, d.arena, d.seats, loop.Options{Clock: sched.Clocks, Zones: zone.Load, EventClock: d.EventClock, Journal: d.Config.Journal.Enabled})
		return err
	})
}

// catchDamage runs f, which reads what another daemon left, and turns its panic into an error.
func catchDamage(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil { // garbage that the checks did not foresee
			err = fmt.Errorf("the regions are damaged: %v", cause)
		}
	}()
	return f()
}

func (d *daemon) sizes() arena.Sizes {
	if d.InTest {
		return arena.Sizes{Capacity: d.Config.Capacity, EventSlots: 1 << 12, RecordBytes: 1 << 20}
	}
	return arena.SizesFor(d.Config.Capacity)
}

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

// spins reports whether a daemon that is given this CPU busy-polls.
func spins(cpu int) bool { return cpu >= 0 && sched.CanPin }

// retireTable stops every engine that still has the table mapped.
func retireTable(t *layout.Table) {
	atomic.StoreUint64(&t.Retired, 1)
	for i := range t.Flags {
		atomic.StoreUint64(&t.Flags[i], 0)
	}
}
