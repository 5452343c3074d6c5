package counters

// BatchSize is the most additions in a Batch.
const BatchSize = 256

// MaxBatchAmount is the largest amount that a Batch takes.
const MaxBatchAmount = maxDigit

// A Batch is a run of additions to a slice of counters.
//
// Deprecated: Use a Set, which needs no batches.
type Batch struct {
	// Counters holds the index of each addition's counter.
	Counters [BatchSize]uint32

	entries [BatchSize]uint64
	slow    [BatchSize]uint32
}

// Set makes addition i that of amount, at most MaxBatchAmount, at time t.
func (b *Batch) Set(i uint8, counter uint32, t int64, amount uint32) {
	b.Counters[i], b.entries[i] = counter, (uint64(t)<<timeShift)|uint64(amount)
}

// AddBatch is TryAdd for additions from to end of b. It returns the first that is
// refused, or end.
//
// Deprecated: Use Set.Add.
func (p *Pool) AddBatch(counters []Counter, b *Batch, from, end int) int {
	words := p.words
	for i := from; i < end; i++ {
		if !counters[b.Counters[uint8(i)]].tryAdd(words, b.entries[uint8(i)]) {
			return i
		}
	}
	return end
}

// Prefetch returns the counters that TryAdd is going to refuse, among the first n additions of b.
// Looking at them brings them into the cache.
//
// Deprecated: Use a Set, which needs no batches.
func (p *Pool) Prefetch(counters []Counter, b *Batch, n int, _ int64) []uint32 {
	slow := b.slow[:0]
	for i, k := range b.Counters[:n] {
		if c := &counters[k]; c.tail%bucketWords == 0 || int64(c.mark-c.total-b.entries[i]&maxDigit) < 0 {
			slow = append(slow, k)
		}
	}
	return slow
}
