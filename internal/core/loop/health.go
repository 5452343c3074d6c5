package loop

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/layout"
)

// Health is the only part of a loop that other threads may read while it runs.
// Everything else, the rule's state and the ledger included, is written with plain
// stores, and may be in the middle of a round that is never committed.
//
// The counts are those of the last Housekeep.
type Health struct {
	Skipped   atomic.Uint64 // slots that held garbage, in all seats
	Lost      atomic.Uint64 // records that found their queue full
	Coarsened atomic.Uint64 // times that the pool ran out

	zone    atomic.Pointer[string]
	faulted atomic.Uint32 // a bit for each seat that is left alone until SetSeat
	engines [layout.Seats]atomic.Pointer[string]
}

// Health returns the loop's health. Any thread may call it.
func (l *Loop) Health() *Health { return &l.health }

// Readable reports whether seat k has not faulted.
func (h *Health) Readable(k int) bool { return h.faulted.Load()&(1<<k) == 0 }

// Engine returns the name of the engine that has, or last had, seat k, or "".
func (h *Health) Engine(k int) string {
	if name := h.engines[k].Load(); name != nil {
		return *name
	}
	return ""
}

// Zone returns the name of the exchange's time zone.
func (h *Health) Zone() string { return *h.zone.Load() }

// publishZone must come before the records that follow a change of zone are published.
func (l *Loop) publishZone() { l.health.zone.Store(new(l.m.Policy().TimeZone)) }

// publishCounts must follow a commit. It stores only what has changed, because an
// atomic store costs the hot thread far more than a load.
func (l *Loop) publishCounts() {
	update := func(count *atomic.Uint64, v uint64) {
		if count.Load() != v {
			count.Store(v)
		}
	}
	skipped := uint64(0)
	for k := range l.ledger.Seats {
		skipped += l.ledger.Seats[k].Skipped
	}
	update(&l.health.Skipped, skipped)
	update(&l.health.Lost, l.ledger.Lost)
	update(&l.health.Coarsened, l.m.Stats().Coarsened)
}

// publishEngine allocates only when a seat gets another name.
func (l *Loop) publishEngine(k int) {
	if name := &l.ledger.Seats[k].Name; string(name.Bytes()) != l.health.Engine(k) {
		l.health.engines[k].Store(new(name.String()))
	}
}
