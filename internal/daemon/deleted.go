package daemon

import (
	"os"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/control"
)

// This file is what the watcher does when files of the run directory are deleted under the daemon.

// restoreFiles keeps the daemon within reach, or notes since when it has not been.
func (w *watcher) restoreFiles() {
	// The sum is taken first, so that a change during this look brings another.
	sum, err := w.entries.sum()
	retry := w.relinked && time.Since(w.mendedAt) > relinkEvery
	if err == nil && sum == w.mended && !retry {
		return
	}
	if w.outOfReach == nil {
		w.lostAt = time.Now()
	}
	w.mended, w.outOfReach = 0, w.makeAgain()
	if w.outOfReach != nil {
		w.alarms.set(alarmRegions, "the run directory or the socket was deleted, and cannot be made again: "+w.outOfReach.Error())
		return
	}
	w.mended, w.mendedAt = sum, time.Now()
	if w.relinked {
		w.alarms.set(alarmRegions, "files in the run directory were deleted; protection goes on, but after the next restart engines must open the regions again")
	} else {
		w.alarms.set(alarmRegions, "")
	}
}

// makeAgain makes whichever is missing of the directory, the regions' names and the socket.
func (w *watcher) makeAgain() error {
	if !w.dir.Present() {
		if err := w.dir.Claim(); err != nil {
			return err
		}
	}
	w.relink()
	if _, err := os.Lstat(control.Path(w.dir.Path)); err == nil {
		return nil
	}
	server, err := w.listen()
	if err == nil {
		w.server.Close()
		w.server = server
	}
	return err
}

// keepCopy keeps the latest blocks in a file while the disk is failing and the arena has no name, so that a
// kill does not take them along. The hot thread waits for each copy, so they get a twentieth of its time at most.
func (w *watcher) keepCopy() {
	if !w.relinked || w.outOfReach != nil || w.store.Failing() == nil || time.Now().Before(w.saveAfter) {
		return
	}
	_, missing := os.Lstat(savedArenaPath(w.dir.Path))
	now, start := [2]uint64{atomic.LoadUint64(&w.arena.RecordSeq), w.loop.Health().Lost.Load()}, time.Now()
	if now == w.saved && missing == nil {
		return
	}
	if err := w.saveArena(); err != nil {
		w.Log.Error("cannot keep a copy of the deleted arena, so a kill would lose what the disk has not taken", "cause", err)
		w.saveAfter = time.Now().Add(relinkEvery)
		return
	}
	w.saved, w.saveAfter = now, start.Add(20*time.Since(start))
}
