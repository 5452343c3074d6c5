package main

import (
	"fmt"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// This file prints what the daemon has measured of itself.

func printLatency(w io.Writer, d *status.Daemon) {
	l := &d.Latency
	noEvents := "no event was timed lately"
	if d.EventClock {
		noEvents = "the clock is the events' own"
	}
	cli.Printf(w, "event to count: %s", describeSpread(l.EventToCount, l.Window, noEvents))
	cli.Printf(w, "stalls: %s", describeSpread(l.Stall, l.Window, "none was timed lately"))
	if l.LongestStall > 0 {
		cli.Printf(w, "since the start: longest stall %s, %s longer than max_wait (%s)", brief(l.LongestStall), cli.Number(l.LongStalls), l.MaxWait)
	}
}

func describeSpread(s *status.Spread, window time.Duration, whyUnknown string) string {
	if s == nil {
		return "unknown, because " + whyUnknown
	}
	return fmt.Sprintf("p50 %s, p99 %s, p99.9 %s, max %s (%s in the last %s)",
		brief(s.P50), brief(s.P99), brief(s.P999), brief(s.Max), cli.Plural(s.Samples, "sample"), brief(window))
}

// brief rounds d to three figures.
func brief(d time.Duration) time.Duration {
	unit := time.Duration(1)
	for d/unit >= 1000 {
		unit *= 10
	}
	return d.Round(unit)
}

func printMemory(w io.Writer, m *status.Memory) {
	collections := fmt.Sprintf("%s while trading", cli.Plural(m.CollectionsWhileTrading, "garbage collection"))
	if m.Locked {
		cli.Printf(w, "memory: locked, %s", collections)
		return
	}
	cli.Printf(w, "memory: NOT LOCKED, %s", collections)
	cli.Printf(w, "  The daemon can be paged out, because %s. %s", m.WhyNotLocked, m.Fix)
}
