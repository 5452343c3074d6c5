package counters

import "unsafe"

// BatchSize is the most additions in a Batch.
const BatchSize = 256

// MaxBatchAmount is the largest amount that a Batch takes.
const MaxBatchAmount = maxDigit

// A Batch is a run of additions to a slice of counters. With many counters most
// additions miss the cache, and a batch lets those misses overlap.
type Batch struct {
	// Counters holds the index of each addition's counter.
	Counters [BatchSize]uint32

	entries [BatchSize]uint64
	slow    [BatchSize + 1]uint32
	walks   [BatchSize]walk
}

// A walk follows the buckets that the expiry of one counter will read.
type walk struct {
	counter, at uint32
}

// Set makes addition i that of amount, at most MaxBatchAmount, at time t.
func (b *Batch) Set(i uint8, counter uint32, t int64, amount uint32) {
	b.Counters[i], b.entries[i] = counter, (uint64(t)<<timeShift)|uint64(amount)
}

// AddBatch is TryAdd for additions from to end of b. It returns the first that is
// refused, or end.
func (p *Pool) AddBatch(counters []Counter, b *Batch, from, end int) int {
	words := p.words
	for i := from; i < end; i++ {
		if !counters[b.Counters[uint8(i)]].tryAdd(words, b.entries[uint8(i)]) {
			return i
		}
	}
	return end
}

// Prefetch starts to fetch what the first n additions of b will touch. It returns
// the counters that TryAdd is going to refuse, and fetches what Expire will read
// of them at now.
func (p *Pool) Prefetch(counters []Counter, b *Batch, n int, now int64) []uint32 {
	prefetchCounters(counters, b.Counters[:n])
	slow := b.slow[:prefetchTails(counters, p.words, b, n)]
	walks := b.walks[:len(slow)]
	for i, k := range slow {
		c := &counters[k]
		walks[i] = walk{k, c.head}
		prefetchBucket(p.bucket(c.head))
		if c.tail%bucketWords == 0 && c.tail != 0 {
			prefetchLine(p.bucket(c.tail - 1)) // its link is about to be written
		}
	}
	for round := 0; len(walks) > 0 && round < 8; round++ {
		going := walks[:0]
		for _, w := range walks {
			c := &counters[w.counter]
			if end := c.endOfBucket(w.at); end != c.tail && c.tail != 0 && entryTime(p.words[end-1]) <= now-c.period {
				going = append(going, walk{w.counter, p.next(w.at)})
				prefetchBucket(p.bucket(p.next(w.at)))
			}
		}
		walks = going
	}
	return slow
}

func (p *Pool) bucket(at uint32) unsafe.Pointer { return unsafe.Pointer(&p.words[linkOf(at)]) }
