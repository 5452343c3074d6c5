//go:build !purego

package counters

import "unsafe"

// prefetch_other.go says what these do.

//go:noescape
func prefetchCounters(counters []Counter, indexes []uint32)

//go:noescape
func prefetchTails(counters []Counter, words []uint64, b *Batch, n int) int

//go:noescape
func prefetchLine(p unsafe.Pointer)

//go:noescape
func prefetchBucket(p unsafe.Pointer)
