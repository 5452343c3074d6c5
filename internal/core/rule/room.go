package rule

import (
	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// This file keeps buckets available: by expiry in spare time, and by merging
// entries when that is not enough.

// batchBuckets is the most that one batch can take.
const batchBuckets = MaxBatch * 2 * counters.MaxBucketsPerAdd

// MinPoolBytes is the smallest pool that has room for a batch and the reserve.
// To stay exact a pool needs, beyond that, a bucket or two for each busy count
// and 8 bytes for each event inside a period.
const MinPoolBytes = 320 << 10

// reserve is the number of buckets kept back for merging.
func (m *Machine) reserve() int { return m.pool.Size() / 16 }

// PoolUse returns the number of buckets in use, and the size of the pool.
func (m *Machine) PoolUse() (used, size int) {
	return m.pool.Size() - m.pool.Available(), m.pool.Size()
}

// Extent returns the number of leading bytes of the state beyond which nothing is in use.
func (m *Machine) Extent(c Capacity) int { return c.FixedBytes() + 8*m.pool.Extent() }

// Sweep expires the next n counters, at most MaxBatch, as of the rule's clock,
// which it does not move. It changes no verdict. Commit must follow.
func (m *Machine) Sweep(n int) {
	end := int(m.h.programs+1) * NumCounts
	for range min(n, end) {
		m.sweepAt++
		if m.sweepAt >= end {
			m.sweepAt = 0
		}
		m.expire(uint32(m.sweepAt))
	}
}

// Expire is Sweep for counter k of program p. In a batch it takes the place of an event.
func (m *Machine) Expire(p uint32, k Count) { m.expire(p*NumCounts + uint32(k)) }

func (m *Machine) expire(i uint32) {
	if c, now := &m.counters[i], m.h.clock-m.h.origin; m.pool.Stale(c, now) {
		undo.Save(m.log, c)
		m.pool.Expire(c, now)
		m.markCeilingRaised(i)
	}
}

// keepRoom makes sure of room for the next batch. The undo log must be empty.
func (m *Machine) keepRoom() {
	if m.pool.Available() < m.reserve()+batchBuckets {
		m.makeRoom()
	}
}

// makeRoom frees a share of the pool. If expiry is not enough it merges the
// entries of the counters that hold the most, so that one heavy member costs no
// other its exactness.
func (m *Machine) makeRoom() {
	m.log.Abandon()
	used := m.counters[:(m.h.programs+1)*NumCounts]
	for i := range used {
		m.expire(uint32(i))
	}
	m.log.Commit()
	m.pool.Recycle()

	for want := m.reserve() + m.reserve()/2 + batchBuckets; m.pool.Available() < want; {
		most := 0
		for i := range used {
			most = max(most, used[i].Buckets())
		}
		if most == 0 {
			return // cannot happen in a pool of MinPoolBytes
		}
		for i := 0; i < len(used) && m.pool.Available() < want; i++ {
			if c := &used[i]; c.Buckets() >= most-most/4 {
				undo.Save(m.log, c)
				undo.Save(m.log, &m.h.coarsened)
				m.pool.Coarsen(c, min(c.Buckets()/2, m.reserve()))
				m.h.coarsened++
				m.log.Commit()
				m.pool.Recycle()
			}
		}
	}
}
