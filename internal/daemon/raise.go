package daemon

import (
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// This file turns the counters that the engines and the hot thread keep into alarms.

// An alarm about something that happened stays raised until it has not for so long.
const quiet = time.Minute

// An engine that states no sizes may do so all day, so that alarm's detail, which makes garbage, is renewed only so often.
const renameEvery = 10 * time.Second

func (w *watcher) raiseAlarms() {
	health := w.loop.Health()
	unavailable, deferring := uint64(0), ""
	for k, seat := range w.seats {
		unavailable += atomic.LoadUint64(&seat.Rejected[layout.ReasonUnavailable]) + atomic.LoadUint64(&seat.FailedOpen)
		if name := health.Engine(k); name != "" && atomic.LoadUint64(&seat.Deferring) == 1 {
			deferring = fmt.Sprintf("engine %s is holding fills back, because its ring was full", name)
		}
	}
	w.raiseDuplicates()
	w.alarms.set(alarmRingFull, deferring)
	w.onRise(0, alarmUnavailable, unavailable, "orders that needed the daemon did not get its answer in time")
	w.onRise(1, alarmGarbage, health.Skipped.Load()+w.wiped, "ring slots, seats or leases held garbage, and were skipped")
	w.onRise(2, alarmPool, health.Coarsened.Load(), "times the bucket pool ran out, so the heaviest counts may be a little low")
	lost := health.Lost.Load()
	w.store.SetLostRecords(lost)
	w.onRise(3, alarmRecordsLost, lost, "records were lost, because the disk did not take them in time")
	if stepped := time.Duration(atomic.LoadInt64(&w.arena.Stepped)); stepped != 0 {
		w.lastRise[alarmClock] = time.Now()
		w.alarms.set(alarmClock, fmt.Sprintf("the wall clock has stepped by %s; the windows keep to the monotonic clock", stepped.Round(time.Millisecond)))
	}
	w.onRise(4, alarmClock, atomic.LoadUint64(&w.arena.Corrected), "timestamps from an engine did not agree with the host's clock, and were corrected")
	w.raiseUnstated(&w.arena.Seen[5])
	w.raiseStrays()
	w.followCancels(time.Now())
}

// raiseUnstated raises the alarm for the calls that have escaped a cap or the limit on notional since the last look.
func (w *watcher) raiseUnstated(seen *uint64) {
	count := atomic.LoadUint64(&w.arena.AllUnstated)
	if count <= *seen {
		*seen = count
		w.clearIfQuiet(alarmUnstated)
		return
	}
	*seen, w.lastRise[alarmUnstated] = count, time.Now()
	if time.Since(w.unstatedNamed) < renameEvery {
		return
	}
	var unit copiedName
	err := w.hot.do(func() {
		v := w.loop.View()
		unit.set(v.UnitName(min(uint32(w.arena.LastUnstated), v.Units())))
	})
	if err == nil {
		w.unstatedNamed = time.Now()
		w.alarms.set(alarmUnstated, fmt.Sprintf("an engine states no size or value for unit %q, so a cap or the limit on notional does not hold; "+
			"%s escaped so far, for this unit and others", &unit, cli.Plural(count, "call")))
	}
}

// raiseDuplicates raises the alarm for the engines that have dropped new events as duplicates since the last look.
func (w *watcher) raiseDuplicates() {
	var dropped []string
	for k, seat := range w.seats {
		count, seen := atomic.LoadUint64(&seat.NotResent), &w.arena.NotResent[k]
		if count > *seen {
			dropped = append(dropped, fmt.Sprintf("%d events of engine %s", count-*seen, w.loop.Health().Engine(k)))
		}
		*seen = count
	}
	if len(dropped) == 0 {
		w.clearIfQuiet(alarmDuplicates)
		return
	}
	w.lastRise[alarmDuplicates] = time.Now()
	w.alarms.set(alarmDuplicates, strings.Join(dropped, " and ")+" were not counted, because their sequence numbers had been, "+
		"but they are too new to be a resend: an engine that starts again from 1 must open with NewSequence")
}

// onRise raises an alarm when its counter has risen, and clears it after a quiet spell.
func (w *watcher) onRise(i int, name string, count uint64, what string) {
	seen := &w.arena.Seen[i]
	if count > *seen {
		w.lastRise[name] = time.Now()
		w.alarms.set(name, fmt.Sprintf("%d %s", count-*seen, what))
	} else {
		w.clearIfQuiet(name)
	}
	*seen = count
}

func (w *watcher) clearIfQuiet(name string) {
	if time.Since(w.lastRise[name]) > quiet && time.Since(w.started) > quiet {
		w.alarms.set(name, "")
	}
}
