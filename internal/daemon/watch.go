package daemon

import (
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/sched"
)

const (
	watchEvery = 200 * time.Millisecond
	// An engine that is back within grace finds its programs as it left them.
	grace = time.Second
	// A link that could not be made changes nothing in the directory, so it is tried again by the clock.
	relinkEvery = 5 * time.Second
	// A daemon that nobody can reach for so long makes way for one that can.
	reachWithin = 2 * time.Second
)

// A watcher does the looking round that needs system calls.
type watcher struct {
	*daemon
	heartbeat int64
	goneSince [layout.Seats]time.Time
	lastRise  map[string]time.Time
	wiped     uint64
	started   time.Time
	latency   *latencyWindow

	strays        strayWatch
	cancels       cancelWatch
	unstatedNamed time.Time // when that alarm's detail was last written

	entries  entries
	mended   uint64 // their sum, when nothing was left to restore
	mendedAt time.Time

	outOfReach error // why the run directory or the socket cannot be made again
	lostAt     time.Time
	saved      [2]uint64 // the last record and the lost ones, when the arena was last copied
	saveAfter  time.Time
}

var errOutOfReach = errors.New("no command can reach this daemon, so it makes way for a new one")

func (d *daemon) newWatcher() *watcher {
	w := &watcher{daemon: d, lastRise: map[string]time.Time{}, started: time.Now(), entries: newEntries(d.dir.Path), latency: newLatencyWindow(sched.Now())}
	_ = catchFault(func() { // the first look finds any damage
		w.cancels.inherited = atomic.LoadUint64(&d.table.Deletes)
		d.alarms.set(alarmRegions, "") // it was the last daemon's
		if d.foundDamage {
			w.lastRise[alarmGarbage] = time.Now()
			d.alarms.set(alarmGarbage, "the last regions could not be used, so engines must open the new ones, and send again what was not counted")
		}
	})
	return w
}

// watch looks round until ctx ends, or the daemon cannot go on.
func (w *watcher) watch(ctx context.Context) error {
	tick := time.NewTicker(watchEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-w.hot.done:
		case <-tick.C:
		}
		if err := w.look(); err != nil {
			return err
		}
		if w.outOfReach != nil && time.Since(w.lostAt) > reachWithin {
			return fmt.Errorf("%w: %w", errOutOfReach, w.outOfReach)
		}
	}
}

// look looks round once, and returns an error if the daemon cannot go on.
func (w *watcher) look() error {
	select {
	case <-w.hot.done:
		return w.hotError()
	default:
	}
	// A fault may be a seat's, which the next look repairs.
	_ = catchFault(w.check)
	if !w.tableIntact() {
		return errTableDamaged
	}
	return nil
}

// hotError says why the hot thread has ended by itself.
func (d *daemon) hotError() error {
	if d.hot.trace != "" && d.tableIntact() { // then it may be a bug of ours
		return fmt.Errorf("%w: %s", d.hot.err, d.hot.trace)
	}
	return d.hot.err
}

// tableIntact reports whether both ends of the table, its arena and its annex are as the daemon wrote them.
func (d *daemon) tableIntact() (intact bool) {
	_ = catchFault(func() {
		intact = d.file.Check() == nil && d.table.ID == d.id && d.arenaIntact(d.store.ID()) && d.sideFileIntact(d.annexFile)
	})
	return intact
}

func (w *watcher) check() {
	if !w.tableIntact() {
		return
	}
	if beat := atomic.LoadInt64(&w.table.Heartbeat); beat != w.heartbeat && w.Alive != nil {
		w.heartbeat = beat
		w.Alive()
	}
	w.restoreFiles()
	w.keepCopy()
	w.repairSeats()
	w.rejections.look()
	w.repairLeases()
	w.detachDead()
	w.raiseAlarms()
	w.latency.update(&w.hot.meter, sched.Now(), &w.arena.Latency)
	if w.collector != nil {
		w.collector.look(time.Now(), atomic.LoadUint64(&w.arena.Position), &w.arena.Memory)
	}
	position, gaps := w.store.Progress()
	atomic.StoreUint64(&w.arena.Journalled, position)
	atomic.StoreUint64(&w.arena.JournalGaps, gaps)
}

func (w *watcher) repairSeats() {
	for k := range layout.Seats {
		if w.seatIntact(k) && w.loop.Health().Readable(k) {
			continue
		}
		if err := w.rejections.wipeSeat(k); err != nil {
			w.Log.Error("cannot mend a damaged seat", "seat", k, "cause", err)
			continue
		}
		w.Log.Warn("emptied a seat that was truncated or overwritten", "seat", k)
		w.wiped++
		_ = w.hot.do(func() { w.loop.SetSeat(k, w.seats[k]) })
	}
}

func (w *watcher) repairLeases() {
	if w.sideFileIntact(w.leasesFile) {
		return
	}
	if err := w.wipeLeases(); err != nil {
		w.Log.Error("cannot mend the damaged leases", "cause", err)
		return
	}
	w.Log.Warn("emptied the leases, which were truncated or overwritten")
	w.wiped++
	_ = w.hot.do(w.loop.Renew)
}

// detachDead frees the programs and the leases of engines that have gone. A lone engine keeps its
// seat attached, so that it can come back even while the daemon is down.
func (w *watcher) detachDead() {
	active, running := atomic.LoadUint64(&w.table.Active), 0
	for k := range layout.Seats {
		switch {
		case active&(1<<k) == 0:
			w.goneSince[k] = time.Time{}
		case !w.ifSeatFree(k, func() {}):
			w.goneSince[k] = time.Time{}
			running++
		case w.goneSince[k].IsZero():
			w.goneSince[k] = time.Now()
		}
	}
	for k, since := range w.goneSince {
		if !since.IsZero() && (running > 0 && time.Since(since) > grace || active == (1<<layout.Seats)-1) {
			w.ifSeatFree(k, func() { _ = w.hot.do(func() { w.loop.Detach(k) }) })
		}
	}
}
