package rule

import (
	"unsafe"

	"github.com/mwrp/mwrp/counters"
)

// This file keeps buckets available: by expiry in spare time, and by merging
// entries when that is not enough.

// MinPoolBytes is the smallest pool that has room for a batch and the reserve. To stay exact a
// pool needs, beyond that, a bucket or two for each period and 9 bytes for each event inside one, or
// twice that for a large fill and for the first event after a pause.
const MinPoolBytes = 320 << 10

const (
	// batchBuckets is kept free for one batch. An addition takes one bucket at most, and seldom any.
	batchBuckets = 4 * MaxBatch
	// compactionSteps is how many buckets are rewritten after each round, while the reserve lasts.
	compactionSteps = 256
)

// openSums opens the counters in the state, whose limits give their periods.
func (m *Machine) openSums() (err error) {
	m.sums, err = counters.Open(m.mem[m.capacity.tableBytes():], m.capacity.sums(), m.now(), func(i uint32) int64 {
		if p, _ := m.placeOf(i); p == 0 || p > m.h.programs {
			return 0
		}
		return m.limits[i].limit.span()
	})
	if err != nil {
		return err
	}
	m.sums.Spare = batchBuckets
	m.sums.BeforeWrite = func(p unsafe.Pointer, size uintptr) { m.log.SaveBytes(p, size) }
	m.sums.OnInexact = func() {
		save(m, &m.h.coarsened)
		m.h.coarsened++
	}
	for p := range m.h.programs {
		for _, i := range m.countersOf(p + 1) {
			m.watch(i)
		}
	}
	return nil
}

// PoolUse returns the number of buckets in use, and the size of the pool.
func (m *Machine) PoolUse() (used, size int) {
	return m.sums.Size() - m.sums.Available(), m.sums.Size()
}

// Extent returns the number of leading bytes of the state beyond which nothing is in use.
func (m *Machine) Extent() int { return m.capacity.FixedBytes() + m.sums.Extent() }

// Expire does up to so many buckets of expiry, and reports whether there may be more. The rule's clock
// moves only with events, so the first one after a pause would have all that has expired meanwhile
// to wait for. Given the present, Expire does that work ahead. It changes no verdict. Commit must follow.
func (m *Machine) Expire(present int64, buckets int) (more bool) {
	return m.sums.Expire(m.now(), m.sinceOrigin(min(present, m.h.dayEnd)), buckets)
}

// keepRoom makes sure of room for the next batch. The undo log must be empty.
//
// It starts when only a sixteenth of the pool is left beyond that room, and goes on
// a little after each round, so that events are counted meanwhile. Only if they use
// up that reserve first does it hold them up.
func (m *Machine) keepRoom() {
	reserve := m.sums.Size() / 16
	if !m.compacting && m.sums.Available() >= batchBuckets+reserve {
		return
	}
	m.log.Abandon()
	m.commit()
	m.compacting = true
	for steps := 0; m.compacting && (steps < compactionSteps || m.sums.Available() < batchBuckets); steps++ {
		m.compacting = m.sums.Compact(m.now(), batchBuckets+reserve+reserve/2)
		m.commit()
	}
}
