package cpu

import (
	"sync/atomic"
	"unsafe"
)

// LoadAcquire16 is an atomic load of two bytes, which pairs with StoreRelease16.
func LoadAcquire16(p *uint16) uint16 {
	word, shift := wordOf(p)
	return uint16(atomic.LoadUint32(word) >> shift)
}

// wordOf returns the aligned little-endian word that holds *p, and p's place in it.
func wordOf(p *uint16) (word *uint32, shift uintptr) {
	offset := uintptr(unsafe.Pointer(p)) & 2
	return (*uint32)(unsafe.Add(unsafe.Pointer(p), -int(offset))), 8 * offset
}
