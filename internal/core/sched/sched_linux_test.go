package sched

import (
	"os"
	"path/filepath"
	"testing"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// An engine wakes the daemon through its own mapping of the table, which is read-only.
func TestWakeThroughAReadOnlyMapping(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "table"))
	if err == nil {
		defer file.Close()
		err = file.Truncate(4)
	}
	if err != nil {
		t.Fatal(err)
	}
	word := func(prot int) *uint32 {
		mem, err := unix.Mmap(int(file.Fd()), 0, 4, prot, unix.MAP_SHARED)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = unix.Munmap(mem) })
		return (*uint32)(unsafe.Pointer(&mem[0]))
	}
	daemon, engine := word(unix.PROT_READ|unix.PROT_WRITE), word(unix.PROT_READ)
	woken := make(chan struct{})
	go func() {
		Sleep(daemon, 0, time.Hour)
		close(woken)
	}()
	for giveUp := time.After(time.Minute); ; {
		select {
		case <-woken:
			return
		case <-giveUp:
			t.Fatal("the sleeper was not woken")
		case <-time.After(time.Millisecond):
			Wake(engine)
		}
	}
}
