package daemon

import (
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/loop"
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
