//go:build !(amd64 || arm64) || purego

package cpu

import (
	"sync/atomic"
	"unsafe"
)

var fenceWord atomic.Uint32

// Relax tells the processor that the caller is spinning.
func Relax() {}

// Fence orders the caller's earlier stores before its later loads.
func Fence() { fenceWord.Add(1) }

// Prefetch starts to bring p's cache line in, for writing.
func Prefetch(unsafe.Pointer) {}

// PrefetchRun starts to bring b in, for reading.
func PrefetchRun([]byte) {}
