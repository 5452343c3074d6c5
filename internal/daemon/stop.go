package daemon

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// This file ends a daemon. It ends well only once the disk has all that it knows, and
// it does not end at all while its own memory is the only place that holds a block.

const (
	// flushTime bounds the wait for the disk at a stop. What is not written by
	// then is still in the run directory, for the next start.
	flushTime = 10 * time.Second
	// lastTry is the least time that the recorder has for the last records and the checkpoint.
	lastTry = 2 * time.Second
)

// linger serves on until the disk has taken what there is now. After the deadline it is enough
// that the next daemon can find the rest. It returns an error if this one cannot go on.
func (w *watcher) linger(deadline time.Time) error {
	seq, position, err := w.drain()
	if err != nil {
		return w.hotError()
	}
	for warned := false; ; {
		w.store.SetLostRecords(w.loop.Health().Lost.Load())
		ctx, cancel := context.WithTimeout(context.Background(), watchEvery)
		failure := w.store.Settle(ctx, seq, position)
		cancel()
		if failure == nil {
			return nil
		}
		if err := w.look(); err != nil {
			return err
		}
		if time.Now().After(deadline) {
			unsaved := w.saveArena()
			if unsaved == nil {
				return nil
			}
			if !warned {
				w.Log.Error("cannot stop, since no file holds the latest blocks; serving on until the disk or the run directory takes them", "disk", failure, "run_dir", unsaved)
			}
			warned = true
		}
	}
}

// drain counts what the engines have sent, and returns the last record and the position then.
func (d *daemon) drain() (seq, position uint64, err error) {
	err = d.hot.do(func() {
		d.loop.Guard(d.loop.Drain)
		seq, position = d.arena.RecordSeq, d.arena.Position
	})
	return seq, position, err
}

// stopServing ends the hot thread, so that nothing can happen after the last write. cause is why, unless that was asked for.
func (d *daemon) stopServing(cause error) {
	d.server.Close()
	if d.dir.Present() { // or else the socket is another daemon's
		_ = os.Remove(control.Path(d.dir.Path)) // one that stays only refuses connections
	}
	if cause != nil && !errors.Is(cause, errOutOfReach) {
		d.hot.stop() // so that nothing more of a damaged table reaches the disk
		if errors.Is(cause, errTableDamaged) {
			d.abandon()
		}
		return
	}
	_ = d.rejections.close() // the next daemon records what this one could not
	_ = d.hot.do(func() {    // if the thread has failed, so will the last checkpoint
		d.loop.Guard(d.loop.Drain)
		d.loop.SweepAll()
		if !d.regionsFindable() {
			d.retire() // engines on regions that no successor can find must not trade on
		}
		d.loop.Record(record.Record{Kind: record.KindStop, Daemon: d.describe("")})
	})
	d.hot.park()
	_ = d.hot.do(func() { d.store.SetLostRecords(d.arena.Ledger.Lost) })
}

// abandon gives up regions that are damaged. The arena stays, and the next start judges it. But if the
// hot thread failed with no damage to be seen, the arena is the suspect, and goes unless it is needed.
func (d *daemon) abandon() {
	if d.tableIntact() {
		if seq, _ := d.store.Last(); d.arena.RecordSeq <= seq && d.arena.Ledger.Lost == 0 && d.arenaFile.Linked() {
			_ = os.Remove(regions.ArenaPath(d.dir.Path)) // if it stays, the next start checks it
		}
	}
	d.abandonRegions()
}

// awaitRecorder waits for the recorder's last word, and closes the regions unless it is still using them.
func (d *daemon) awaitRecorder(recorded <-chan error, deadline time.Time) error {
	var failure error
	hung := false
	select {
	case failure = <-recorded:
	case <-time.After(max(time.Until(deadline), fault.Wait(lastTry))):
		failure, hung = fmt.Errorf("it has not answered within %s", flushTime), true
	}
	if fault.Planted("quiet-stop") {
		failure = nil
	}
	if failure != nil && d.hot.parked { // or else the regions are damaged, and that is the news
		kept := fmt.Errorf("what it lacks is kept in %s for the next start, and a reboot would lose it", d.dir.Path)
		if err := d.saveArena(); err != nil {
			kept = fmt.Errorf("what it lacks is lost: %w", err)
		}
		failure = fmt.Errorf("%s did not take everything: %w; %w", d.StateDir, failure, kept)
	}
	if hung {
		return failure
	}
	return errors.Join(failure, d.closeRegions())
}

// saveArena makes sure that the next daemon can find the state as it is now. If the
// arena was deleted that takes a copy, for which the hot thread stands still.
func (d *daemon) saveArena() error {
	if d.arenaFile.Linked() && !isLink(regions.ArenaPath(d.dir.Path)) {
		return nil
	}
	if !d.dir.Present() {
		return fmt.Errorf("%s was deleted", d.dir.Path)
	}
	mem := d.bytes(d.arenaFile)
	file, err := shm.Create(savedArenaPath(d.dir.Path), regions.ArenaFormat(arena.Version), len(mem))
	if err != nil {
		return err
	}
	if stopped := d.hot.do(func() { err = arena.Save(file.File().WriteAt, mem, d.loop.Extent()) }); stopped != nil {
		err = stopped
	}
	if err == nil {
		err = file.Publish()
	}
	return errors.Join(err, file.Close())
}
