//go:build !amd64 || race || purego

package cpu

import "sync/atomic"

// StoreRelease stores v after every earlier store. On arm64 it is STLR.
func StoreRelease(p *uint64, v uint64) { atomic.StoreUint64(p, v) }

// StoreRelease16 is StoreRelease for two bytes. Go has no such atomic, so it stores the
// four bytes around them, all of which must have the caller as their only writer.
func StoreRelease16(p *uint16, v uint16) {
	word, shift := wordOf(p)
	atomic.StoreUint32(word, (*word&^(0xffff<<shift))|(uint32(v)<<shift))
}
