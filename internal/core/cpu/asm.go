//go:build (amd64 || arm64) && !purego

package cpu

import "unsafe"

// Relax tells the processor that the caller is spinning.
func Relax()

// Fence orders the caller's earlier stores before its later loads.
func Fence()

// Prefetch starts to bring p's cache line in, for writing.
//
//go:noescape
func Prefetch(p unsafe.Pointer)

// PrefetchRun starts to bring b in, for reading. A non-temporal prefetch was measured to be no faster.
//
//go:noescape
func PrefetchRun(b []byte)
