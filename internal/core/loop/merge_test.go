package loop

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// plainMerge takes the earliest first event again and again, the lowest ring's if there is a tie.
func plainMerge(feeds []*feed) (merged []rule.Event) {
	var pending [][]rule.Event
	for _, f := range feeds {
		pending = append(pending, f.pending)
	}
	for len(merged) < rule.MaxBatch {
		next := -1
		for k, events := range pending {
			if len(events) > 0 && (next < 0 || events[0].Time < pending[next][0].Time) {
				next = k
			}
		}
		if next < 0 {
			break
		}
		merged, pending[next] = append(merged, pending[next][0]), pending[next][1:]
		if len(pending[next]) == 0 && feeds[next].more {
			break
		}
	}
	return merged
}

func TestRingsAreMergedAsThePlainWayWould(t *testing.T) {
	rng, l := rand.New(rand.NewPCG(1, 2)), new(Loop)
	for round := range 2000 {
		l.polled = nil
		for k := range 2 + rng.IntN(layout.Seats-1) {
			f := &l.feeds[k]
			f.index, f.next, f.more, f.pending = k, 0, rng.IntN(8) == 0, f.buf[:rng.IntN(1+(rule.MaxBatch>>rng.IntN(9)))]
			for i, at := 0, int64(1000); i < len(f.pending); i++ {
				at += rng.Int64N(4) // small steps, so that there are ties
				f.pending[i] = rule.Event{Time: at, Seq: uint64(i), Seat: uint16(k)}
			}
			l.polled = append(l.polled, f)
		}
		want := plainMerge(l.polled)
		if got := l.merged[:l.takeEarliest(l.merged[:])]; !slices.Equal(got, want) {
			t.Fatalf("round %d merges\n%v\nwant\n%v", round, got, want)
		}
		for _, e := range want {
			l.feeds[e.Seat].next--
		}
		if slices.ContainsFunc(l.polled, func(f *feed) bool { return f.next != 0 }) {
			t.Fatalf("round %d: a ring has moved by other than what was taken of it", round)
		}
	}
}
