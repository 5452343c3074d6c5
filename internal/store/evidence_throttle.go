package store

import (
	"context"
	"syscall"
	"time"
)

// The saver rests three times as long as it works, in spells of this length.
const workSpell = 2 * time.Millisecond

// throttle returns a function to call often during long work, which keeps that to a quarter of a core.
// Time in which the process waited for the disk or for a core was rest already, or a busy host would starve it.
func throttle(ctx context.Context) func() error {
	rested, used := time.Now(), processorTime()
	return func() error {
		if passed := time.Since(rested); passed > workSpell {
			worked := min(passed, processorTime()-used)
			select {
			case <-ctx.Done():
			case <-time.After(4*worked - passed):
			}
			rested, used = time.Now(), processorTime()
		}
		return ctx.Err()
	}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a wrong argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
