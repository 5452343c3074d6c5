package e2e

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

func TestAStoppedDaemonShowsItsStallUntilARestart(t *testing.T) {
	v := newVenue(t)
	v.start().open(venuePatience)
	v.ctl("status", 0, "event to count: unknown")
	v.until("an event to be timed", func() bool {
		v.send("BIG", 1, engine.Accepted)
		return v.status().Daemon.Latency.EventToCount != nil
	})
	v.ctl("status", 0, "event to count: p50 ")

	resume := v.suspend()
	resume()
	v.until("the stall to show", func() bool {
		l := v.status().Daemon.Latency
		return l.LongStalls > 0 && l.LongestStall > status.StuckAfter/2
	})
	v.ctl("status", 0, "STALLED at ")
	v.ctl("status --json", 0, `"stalled_lately": true`)

	v.stop()
	restarted := time.Now()
	v.start()
	if l := v.status().Daemon.Latency; l.EventToCount != nil || l.LongestStall > time.Since(restarted) {
		t.Errorf("a new daemon shows %+v", l)
	}
}

func TestLatencyIsUnknownOnTheEventsClock(t *testing.T) {
	v := newVenue(t)
	v.clock = "events"
	v.start().trade()
	seen := v.status().Daemon.Latency.Window
	v.until("the figures to be published", func() bool {
		l := v.status().Daemon.Latency
		return l.Stall != nil && l.Window > seen+time.Second/2
	})
	v.ctl("status", 0, "event to count: unknown, because the clock is the events' own")
	v.ctl("status --json", 0, `"event_to_count": null`)
}
