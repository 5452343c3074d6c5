//go:build !race && !purego

package cpu

// StoreRelease stores v after every earlier store. On amd64 that is a plain
// store, where atomic.StoreUint64 would wait for the cache line.
func StoreRelease(p *uint64, v uint64) { *p = v }
