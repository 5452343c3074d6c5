//go:build !amd64 || race

package ring

import "sync/atomic"

// storeRelease is STLR on arm64.
func storeRelease(p *uint64, v uint64) { atomic.StoreUint64(p, v) }
