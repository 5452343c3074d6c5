// Package sched holds the few requests that the hot threads make of the kernel's
// scheduler. Outside Linux each does the nearest thing that it can.
package sched

import "time"

// storeTime is far longer than a processor holds a store back.
const storeTime = 10 * time.Microsecond

// Clocks returns the wall clock, in Unix nanoseconds, and Now, as they were at one moment.
func Clocks() (wall, monotonic int64) { return together(wallClock, Now) }

func wallClock() int64 { return time.Now().UnixNano() }

// together reads two clocks at one moment. A thread can be held up between any two readings, and
// the difference would pass for a step of the wall clock. So it reads the monotonic clock on both
// sides, until the two are close. Its patience grows, so that it ends on the slowest of hosts.
func together(readWall, readMonotonic func() int64) (wall, monotonic int64) {
	before := readMonotonic()
	for tolerance := int64(20 * time.Microsecond); ; tolerance += tolerance / 8 {
		wall, monotonic = readWall(), readMonotonic()
		if monotonic-before <= tolerance {
			return wall, monotonic
		}
		before = monotonic
	}
}
