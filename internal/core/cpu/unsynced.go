//go:build !race

package cpu

import "sync/atomic"

// These two read memory that another thread or process writes with plain stores, and
// with nothing to order the two sides. Each caller says why it can bear that. They
// are the only such reads, and they hide from the race detector so that it can find
// any other.

// LoadUnsynced loads a word, and gets its value from before or after any one store.
func LoadUnsynced(p *uint64) uint64 { return atomic.LoadUint64(p) }

// CopyUnsynced is copy. What it copies may be torn, so the caller must check or repair it.
func CopyUnsynced[T any](dst, src []T) int { return copy(dst, src) }
