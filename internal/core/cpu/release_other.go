//go:build !amd64 || race || purego

package cpu

import "sync/atomic"

// StoreRelease stores v after every earlier store. On arm64 it is STLR.
func StoreRelease(p *uint64, v uint64) { atomic.StoreUint64(p, v) }
