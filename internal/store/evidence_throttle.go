package store

import (
	"context"
	"syscall"
	"time"
)

const (
	// The saver rests three times as long as it works, in spells of this length.
	workSpell = 2 * time.Millisecond
	// maxCredit bounds the rest that it may take in advance.
	maxCredit = 200 * time.Millisecond
)

// throttle returns a function to call often during long work, which keeps that to a quarter of a core.
// Time in which the process waited for the disk or for a core counts as rest, or a busy host would starve it.
func throttle(ctx context.Context) func() error {
	began, used := time.Now(), processorTime() // of this spell
	free := began                              // when the work so far has had its rest
	return func() error {
		passed := time.Since(began)
		if passed <= workSpell {
			return ctx.Err()
		}
		worked := min(passed, processorTime()-used) // in a process that does other work too, the first is the less
		free = free.Add(max(0, began.Sub(free)-maxCredit) + 4*worked)
		if rest := time.Until(free); rest > 0 {
			select {
			case <-ctx.Done():
			case <-time.After(rest):
			}
		}
		began, used = time.Now(), processorTime()
		return ctx.Err()
	}
}

func processorTime() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only for a wrong argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}
