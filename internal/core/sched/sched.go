// Package sched holds the few requests that the hot threads make of the kernel's
// scheduler. Outside Linux each does the nearest thing that it can.
package sched

import (
	"time"

	"golang.org/x/sys/unix"
)

// storeTime is far longer than a processor holds a store back.
const storeTime = 10 * time.Microsecond

// The Go runtime reads CLOCK_MONOTONIC without a system call, but hides its origin.
var (
	origin   = time.Now()
	atOrigin = monotonic() - int64(time.Since(origin))
)

// Now returns the host's monotonic clock, on which all its processes agree.
func Now() int64 { return atOrigin + int64(time.Since(origin)) }

// Clocks returns the wall clock, in Unix nanoseconds, and Now.
func Clocks() (wall, monotonic int64) {
	t := time.Now()
	return t.UnixNano(), atOrigin + int64(t.Sub(origin))
}

func monotonic() int64 {
	var ts unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts) // cannot fail for this clock
	return ts.Nano()
}
