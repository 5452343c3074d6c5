package sched

import (
	"fmt"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// From linux/futex.h and linux/membarrier.h.
const (
	futexWait = 0
	futexWake = 1

	membarrierGlobalExpedited         = 1 << 1
	membarrierRegisterGlobalExpedited = 1 << 2
)

// Now returns the host's monotonic clock, on which all its processes agree. The runtime reads
// CLOCK_MONOTONIC without a system call. Package time hides that clock's origin, and to work
// the origin out would take two readings, between which the process can be held up.
func Now() int64 { return nanotime() }

// The runtime keeps this name and its type for callers outside it: see go.dev/issue/67401.
//
//go:linkname nanotime runtime.nanotime
func nanotime() int64

// Yield lets another thread have this core.
func Yield() { _, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0) }

// Sleep sleeps for d, or until Wake, unless *word is no longer value.
func Sleep(word *uint32, value uint32, d time.Duration) {
	ts := unix.NsecToTimespec(int64(d))
	_, _, _ = unix.Syscall6(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWait, uintptr(value), uintptr(unsafe.Pointer(&ts)), 0, 0)
}

// Wake ends a Sleep on word, in any process. word may be mapped read-only.
func Wake(word *uint32) {
	_, _, _ = unix.RawSyscall(unix.SYS_FUTEX, uintptr(unsafe.Pointer(word)), futexWake, 1)
}

// AcceptBarriers lets other processes' Barrier reach this one.
func AcceptBarriers() {
	_, _, _ = unix.Syscall(unix.SYS_MEMBARRIER, membarrierRegisterGlobalExpedited, 0, 0)
}

// Barrier returns when the earlier stores of every process that accepts
// barriers can be seen, so that those processes need no fence of their own.
func Barrier() {
	if _, _, errno := unix.Syscall(unix.SYS_MEMBARRIER, membarrierGlobalExpedited, 0, 0); errno != 0 {
		time.Sleep(storeTime) // a kernel before 4.16, or a sandbox that forbids the call
	}
}

// CheckCPU reports why no thread of this process can be pinned to cpu.
func CheckCPU(cpu int) error {
	done := make(chan error)
	go func() { done <- Pin(cpu) }() // the thread ends with the goroutine
	return <-done
}

// Pin keeps the calling goroutine on cpu, for the rest of its life. A process
// that it starts would inherit that.
func Pin(cpu int) error {
	runtime.LockOSThread()
	var set unix.CPUSet
	if cpu >= 0 {
		set.Set(cpu) // ignores a core beyond the set's size, which leaves it empty and invalid
	}
	if err := unix.SchedSetaffinity(0, &set); err != nil {
		return fmt.Errorf("cannot pin to CPU %d, which does not exist or is not allowed to this process: %w", cpu, err)
	}
	return nil
}

// Avoid keeps the calling goroutine off cpu for the rest of its life, and so any process that
// it starts. It does nothing more than lock its thread if cpu is negative, or the only one allowed.
func Avoid(cpu int) {
	runtime.LockOSThread()
	var set unix.CPUSet
	if cpu >= 0 && unix.SchedGetaffinity(0, &set) == nil {
		set.Clear(cpu)
		_ = unix.SchedSetaffinity(0, &set) // it refuses an empty set
	}
}

// CanPin reports whether Pin does anything on this system.
const CanPin = true
