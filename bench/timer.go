package main

import "time"

// nsPerTick converts the processor's counter to nanoseconds.
var nsPerTick float64

func calibrate() {
	start, first := both()
	time.Sleep(50 * time.Millisecond)
	end, last := both()
	nsPerTick = float64(end.Sub(start)) / float64(last-first)
}

// both reads the clock and the counter at one moment.
func both() (time.Time, int64) {
	var best time.Time
	var at, gap int64 = 0, 1 << 62
	for range 20 {
		before, now, after := ticks(), time.Now(), ticks()
		if after-before < gap {
			best, at, gap = now, before, after-before
		}
	}
	return best, at
}

func nanos(t int64) float64 { return float64(t) * nsPerTick }

func ticksOf(d time.Duration) int64 { return int64(float64(d) / nsPerTick) }

// spinUntil returns the counter once it has reached t.
func spinUntil(t int64) int64 {
	for {
		if now := ticks(); now >= t {
			return now
		}
	}
}
