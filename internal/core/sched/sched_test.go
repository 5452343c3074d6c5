package sched

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestAHoldUpBetweenTwoReadingsIsNoStepOfTheClock(t *testing.T) {
	const offset = int64(1e18)
	for heldAfter := range 6 {
		now, readings := int64(0), 0
		read := func() int64 {
			at := now
			now += 30
			if readings == heldAfter || readings == heldAfter+2 {
				now += int64(20 * time.Millisecond)
			}
			readings++
			return at
		}
		wall, monotonic := together(func() int64 { return offset + read() }, read)
		if step := time.Duration(offset - (wall - monotonic)); step.Abs() > time.Microsecond {
			t.Errorf("held up after reading %d, the clocks seem to have stepped by %v", heldAfter, step)
		}
	}
}

func TestClocksEndsOnAHostWhereEveryReadingIsSlow(t *testing.T) {
	now := int64(0)
	read := func() int64 { now += int64(time.Millisecond); return now }
	if wall, monotonic := together(read, read); monotonic-wall != int64(time.Millisecond) {
		t.Errorf("the readings are %d and %d", wall, monotonic)
	}
}

// Engines in other languages read CLOCK_MONOTONIC, and compare it with the daemon's heartbeat.
func TestNowIsTheKernelsMonotonicClock(t *testing.T) {
	kernel := func() int64 {
		var ts unix.Timespec
		if err := unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts); err != nil {
			t.Fatal(err)
		}
		return ts.Nano()
	}
	if before, now, after := kernel(), Now(), kernel(); now < before || now > after {
		t.Errorf("Now is %d, which is not between %d and %d", now, before, after)
	}
}
