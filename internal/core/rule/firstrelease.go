package rule

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/mwrp/mwrp/counters"
)

// This file reads the state that the first release left: in a dump, or in its daemon's memory.
//
// Its header, units, programs and limits lie as today's do, but their periods are seconds, and each
// program's six limits are together. Its dump then has, for each limit, the count's slack and its entries
// in order, each an amount and the time since the last, and a 0. A day's count is one entry.

const firstReleaseCounters = 6

// FirstReleaseBytes returns the size of the first release's state, without and with its pool.
func (c Capacity) FirstReleaseBytes() (fixed, all int) {
	const perUnit, header = firstReleaseCounters*(64+96) + 416 + 288, 384
	fixed = ((c.Units+1)*perUnit + header + 4095) &^ 4095
	return fixed, fixed + c.PoolBytes
}

// DumpFirstRelease returns the dump of the committed state that the first release has in mem.
//
//nolint:staticcheck // that release kept its counts in the counters that are now deprecated
func DumpFirstRelease(mem []byte, c Capacity) ([]byte, error) {
	fixed, all := c.FirstReleaseBytes()
	n, poolBytes := c.Units+1, mem[fixed:all]
	queues, limits := carve[counters.Counter](&mem, n*firstReleaseCounters), carve[limitState](&mem, n*firstReleaseCounters)
	units, programs, h := carve[unit](&mem, n), carve[program](&mem, n), carve[header](&mem, 1)
	if int(max(h[0].units, h[0].programs)) >= n || h[0].counters != 0 {
		return nil, errors.New("the rule's state is damaged: its header is wrong")
	}
	used := (h[0].programs + 1) * firstReleaseCounters
	pool := counters.NewPool(carve[uint64](&poolBytes, len(poolBytes)/8))
	if err := pool.Adopt(queues[:used]); err != nil {
		return nil, fmt.Errorf("the rule's state is damaged: %w", err)
	}
	b := slices.Concat(bytesOf(h), bytesOf(units[:h[0].units+1]), bytesOf(programs[:h[0].programs+1]), bytesOf(limits[:used]))
	for i := range used {
		q, before := &queues[i], int64(0)
		b = binary.AppendUvarint(b, q.Slack())
		if limits[i].limit.Period == Day && q.Sum() > 0 {
			b = append(binary.AppendUvarint(b, q.Sum()), 0)
		}
		pool.Each(q, func(t int64, amount uint64) {
			b = binary.AppendUvarint(binary.AppendUvarint(b, amount), uint64(t-before))
			before = t
		})
		b = append(b, 0)
	}
	return b, nil
}

// restoreFirstRelease goes on from Restore, which has taken the header, the units and the programs.
func (m *Machine) restoreFirstRelease(dump []byte) error {
	var numbers []uint32 // of the counters, in the dump's order
	for p := range m.h.programs + 1 {
		for k := range Counter(firstReleaseCounters) {
			numbers = append(numbers, m.counter(p, k))
			if !take(&dump, unsafe.Slice(&m.limits[m.counter(p, k)], 1)) {
				return errBadDump
			}
		}
	}
	m.secondsToPeriods(numbers)
	m.asFirst = firstReleaseQueues{}
	if err := m.rebuild(); err != nil {
		return fmt.Errorf("%w: %w", errBadDump, err)
	}
	m.holdsFromCauses()
	var entries []entry
	r := &varints{rest: dump}
	for _, i := range numbers {
		slack, lasting, t := r.next(math.MaxUint64), uint64(0), int64(0)
		for amount := r.next(math.MaxUint64); amount != 0; amount = r.next(math.MaxUint64) {
			t += int64(r.next(uint64(m.now() - t)))
			if m.limits[i].limit.Period == Day {
				lasting += amount
			} else {
				entries = append(entries, entry{i, t, amount})
				for _, part := range firstReleaseEntries(make([]firstReleaseEntry, 0, 5), t, amount) {
					m.asFirst.place(i, part)
				}
			}
		}
		r.require(slack == 0 && lasting == 0 || m.restoreSum(i, slack, lasting))
	}
	sortEntries(entries)
	for _, e := range entries {
		r.require(e.amount <= maxRestored && m.restoreEntry(e.counter, e.time, e.amount))
	}
	return r.end()
}

func (m *Machine) secondsToPeriods(counters []uint32) {
	m.h.minPeriod *= Second
	m.h.maxPeriod *= Second
	for c := range m.h.defaults {
		m.h.defaults[c].Period *= Second
	}
	for i := range m.units[:m.h.units+1] {
		m.units[i].cause.period *= Second
		m.units[i].quotesCause.period *= Second
	}
	for _, i := range counters {
		m.limits[i].limit.Period *= Second
		m.limits[i].base.Period *= Second
	}
}
