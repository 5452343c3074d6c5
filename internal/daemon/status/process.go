package status

import (
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
)

// Latency is what the daemon has measured of its hot thread. A spread is nil where it is unknown.
type Latency struct {
	Window time.Duration `json:"window_ns"` // how far back the spreads reach: a minute at most
	// Stall is the time between two looks at the clock, which is about 10 µs when nothing is wrong.
	Stall *Spread `json:"stall"`
	// EventToCount is the time from an event's stamp to the end of the round that counted it.
	EventToCount *Spread `json:"event_to_count"`

	// The rest is since the daemon started.
	LongestStall  time.Duration `json:"longest_stall_ns,omitempty"`
	MaxWait       time.Duration `json:"max_wait_ns"`
	LongStalls    int64         `json:"long_stalls"` // those longer than MaxWait
	LastLongStall time.Time     `json:"last_long_stall,omitzero"`
	StalledLately bool          `json:"stalled_lately"` // that was within the last minute
}

// A Spread describes some durations.
type Spread struct {
	Samples int64         `json:"samples"`
	P50     time.Duration `json:"p50_ns"`
	P99     time.Duration `json:"p99_ns"`
	P999    time.Duration `json:"p999_ns"`
	Max     time.Duration `json:"max_ns"`
}

// Memory describes the daemon's process.
type Memory struct {
	Locked       bool   `json:"locked"`
	WhyNotLocked string `json:"why_not_locked,omitempty"`
	Fix          string `json:"fix,omitempty"` // how to have it locked

	Collections             uint64 `json:"collections"` // of garbage, since it began to serve
	CollectionsWhileTrading uint64 `json:"collections_while_trading"`
	Heap                    uint64 `json:"heap_bytes,omitempty"`  // garbage included; 0 if unknown
	Limit                   uint64 `json:"limit_bytes,omitempty"` // near this it must collect; 0 if unknown, or none
}

func duration(field *int64) time.Duration { return time.Duration(atomic.LoadInt64(field)) }

func (r *Reader) latency() Latency {
	shown := &r.arena.Latency
	l := Latency{
		Window: duration(&shown.Window), Stall: spread(&shown.Stall), EventToCount: spread(&shown.Count),
		LongestStall: duration(&shown.LongestStall), MaxWait: duration(&r.table.MaxWait),
		LongStalls: atomic.LoadInt64(&shown.LongStalls), LastLongStall: r.time(atomic.LoadInt64(&shown.LongStallAt)),
	}
	l.StalledLately = l.LongStalls > 0 && time.Since(l.LastLongStall) < time.Minute
	return l
}

func spread(s *arena.Spread) *Spread {
	samples := atomic.LoadInt64(&s.Samples)
	if samples <= 0 {
		return nil
	}
	return &Spread{samples, duration(&s.P50), duration(&s.P99), duration(&s.P999), duration(&s.Max)}
}

func (r *Reader) memory() Memory {
	shown := &r.arena.Memory
	m := Memory{
		Locked: load(&shown.Locked) != 0, Collections: load(&shown.Collections), CollectionsWhileTrading: load(&shown.WhileTrading),
		Heap: load(&shown.Heap), Limit: load(&shown.Limit),
	}
	switch errno := syscall.Errno(load(&shown.LockErrno)); {
	case m.Locked:
	case errno == 0:
		m.WhyNotLocked, m.Fix = "it has not tried to", "Look again once mwrpd serves."
	case errno == syscall.EPERM:
		m.WhyNotLocked = "it is not allowed to lock an unlimited amount"
		m.Fix = "Restart it with LimitMEMLOCK=infinity in its systemd unit, or after `ulimit -l unlimited`."
	default:
		m.WhyNotLocked, m.Fix = "mlockall failed: "+errno.Error(), "Run it on Linux 4.4 or later, in no sandbox that forbids that call."
	}
	return m
}
