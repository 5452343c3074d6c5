package relay

import (
	"context"
	"fmt"
	"time"
)

// This file is about messages that the stream drops, at its bound or by age, before a host has read them.
// A consumer passes over those as it does over other lanes' messages, and does not say so. The host
// that finds it out tells the others in its heartbeats, and those that missed nothing announce their blocks again.

// checkPassesEvery is short, since a stream that rolls past a place within it looks like a loss.
const checkPassesEvery = 100 * time.Millisecond

// notePass is told that the consumer has gone on to the given message, and gave none in between.
func (f *feeder) notePass(next uint64) {
	if from := f.unread(); from != 0 && next > from {
		f.passed.CompareAndSwap(0, from)
	}
}

// unread returns the first message that may be for this host, or 0 if it has yet to read any.
func (f *feeder) unread() uint64 {
	if f.saved.Applied == 0 {
		return 0
	}
	return max(f.saved.Applied, f.saved.QuietTo) + 1
}

// checkPasses asks where the stream begins after each pass. It runs apart from the feeder, so that no block waits for it.
func (r *relay) checkPasses(ctx context.Context) {
	for pause(ctx, checkPassesEvery) {
		to, from := r.readTo.Load(), r.passed.Swap(0) // in that order, so that no pass before it is left unchecked
		if from != 0 {
			stream, err := r.broker.js.Stream(ctx, r.Stream)
			if err != nil {
				r.passed.Store(from) // the roomKeeper reports a broker that does not answer
				continue
			}
			r.checkFirst(from, stream.CachedInfo().State.FirstSeq)
		}
		r.checkedTo.Store(to)
	}
}

// hasSeen reports whether this host is known to have missed no message, up to the given one. A host
// that has may have missed an enable, and would block its unit again everywhere.
func (r *relay) hasSeen(message uint64) bool {
	return r.checkedTo.Load() >= message && r.missed.Load() == 0
}

// checkFirst raises an alarm if the stream now begins after a message that this host had yet to read.
func (r *relay) checkFirst(unread, first uint64) {
	if unread != 0 && first > unread {
		r.missed.Store(max(r.missed.Load(), first-1))
		r.alarms.raiseUntilRestart(alarmGap, fmt.Sprintf("messages %d to %d left the stream before this host read them: the others send their blocks again, but compare its enables and limits with theirs", unread, first-1))
	}
}
