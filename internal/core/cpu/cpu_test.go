package cpu

import (
	"runtime"
	"sync/atomic"
	"testing"
	"unsafe"
)

// Two sides each store, fence, and load what the other stored. At least one
// must see the other's store, which engines that share a program rely on.
func TestFenceOrdersAStoreBeforeALoad(t *testing.T) {
	const rounds = 20_000
	var stored, arrived [2]struct {
		n uint64
		_ [120]byte
	}
	var saw [2][rounds]bool
	side := func(me int) {
		for i := range uint64(rounds) {
			Prefetch(unsafe.Pointer(&stored[me]))
			StoreRelease(&arrived[me].n, i+1)
			for spins := 1; atomic.LoadUint64(&arrived[1-me].n) <= i; spins++ {
				Relax()
				if spins%32 == 0 {
					runtime.Gosched()
				}
			}
			StoreRelease(&stored[me].n, i+1)
			Fence()
			saw[me][i] = atomic.LoadUint64(&stored[1-me].n) > i
		}
	}
	done := make(chan struct{})
	go func() { side(1); close(done) }()
	side(0)
	<-done
	for i := range rounds {
		if !saw[0][i] && !saw[1][i] {
			t.Fatalf("in round %d neither side saw the other's store", i)
		}
	}
}
