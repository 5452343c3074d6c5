//go:build !amd64 || purego

package counters

import (
	"sync/atomic"
	"unsafe"
)

// Go has no prefetch. A load whose result nothing waits for comes close, and an
// atomic one is not optimised away.

// prefetchCounters fetches the counters that indexes name.
func prefetchCounters(counters []Counter, indexes []uint32) {
	for _, k := range indexes {
		prefetchLine(unsafe.Pointer(&counters[k]))
	}
}

// prefetchTails fetches the word that each of b's first n additions will write.
// It lists in b.slow the counters that have no allowance or no room for theirs,
// and returns how many.
func prefetchTails(counters []Counter, words []uint64, b *Batch, n int) (slow int) {
	for i, k := range b.Counters[:n] {
		c := &counters[k]
		if c.tail%bucketWords == 0 || int64(c.mark-c.total-b.entries[i]&maxDigit) < 0 {
			b.slow[slow] = k
			slow++
		} else {
			prefetchLine(unsafe.Pointer(&words[c.tail]))
		}
	}
	return slow
}

func prefetchLine(p unsafe.Pointer) { atomic.LoadUint32((*uint32)(p)) }

func prefetchBucket(p unsafe.Pointer) {
	for at := 0; at < BucketSize; at += 64 {
		prefetchLine(unsafe.Add(p, at))
	}
}
