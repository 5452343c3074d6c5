//go:build !race && !purego

package cpu

// StoreRelease stores v after every earlier store. That is a plain store here, since
// amd64 keeps stores in order and so does the compiler. atomic.StoreUint64 would be
// an XCHG, which waits for the cache line that the other core is polling.
func StoreRelease(p *uint64, v uint64) { *p = v }

// StoreRelease16 is StoreRelease for two bytes.
func StoreRelease16(p *uint16, v uint16) { *p = v }
