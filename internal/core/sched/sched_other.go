//go:build !linux

package sched

import (
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// Now returns the host's monotonic clock, on which all its processes agree.
func Now() int64 {
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts) // cannot fail for this clock
	return ts.Nano()
}

// Yield lets another thread have this core.
func Yield() { time.Sleep(time.Microsecond) }

// Sleep sleeps briefly, since nothing can wake it.
func Sleep(_ *uint32, _ uint32, d time.Duration) { time.Sleep(min(d, 200*time.Microsecond)) }

// Wake does nothing.
func Wake(*uint32) {}

// AcceptBarriers does nothing.
func AcceptBarriers() {}

// Barrier can only wait.
func Barrier() { time.Sleep(storeTime) }

// CheckCPU accepts any core.
func CheckCPU(int) error { return nil }

// Pin only keeps the calling goroutine on its thread.
func Pin(int) error {
	runtime.LockOSThread()
	return nil
}

// Avoid only keeps the calling goroutine on its thread.
func Avoid(int) { runtime.LockOSThread() }

// CanPin reports whether Pin does anything on this system.
const CanPin = false
