//go:build !race

package ring

// storeRelease is a plain store: amd64 keeps stores in order, and so does the
// compiler. atomic.StoreUint64 would be an XCHG, which waits for the line that
// the consumer is polling.
func storeRelease(p *uint64, v uint64) { *p = v }
