package suggest

import (
	"math/rand/v2"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func TestAWindowAgreesWithAList(t *testing.T) {
	type rise struct {
		at     int64
		amount uint64
	}
	periods := []rule.Period{5 * rule.Second, rule.Day, rule.Second, 250 * rule.Millisecond}
	for seed := range uint64(20) {
		random, w := rand.New(rand.NewPCG(seed, 0)), newWindow(periods)
		var list []rise
		var day uint64
		now, want := int64(1e18), make([]span, len(periods))
		for range 1500 {
			now += []int64{0, 1, 1e3, 1e7, 25e6, 1e9 * int64(seed%2)}[random.IntN(6)]
			if random.IntN(400) == 0 {
				list, day = nil, 0
				w.follow(now, 0)
			}
			amount := []uint64{1, 1, 200, 1 << (2 * seed)}[random.IntN(4)]
			list, day = append(list, rise{now, amount}), day+amount
			w.follow(now, day)
			for i, period := range periods {
				var sum uint64
				for _, r := range list {
					if period == rule.Day || now-r.at < int64(period.Duration()) {
						sum += r.amount
					}
				}
				if sum > want[i].peak {
					want[i].peak, want[i].peakAt = sum, now
				}
				if s := w.spans[i]; day-s.left != sum || s.peak != want[i].peak || s.peakAt != want[i].peakAt {
					t.Fatalf("seed %d, period %s: got %d and %+v, want %d and %+v", seed, period, day-s.left, s, sum, want[i])
				}
			}
		}
	}
}

func TestAWindowHoldsOnlyItsLongestPeriod(t *testing.T) {
	const perSecond = 1000
	w := newWindow([]rule.Period{rule.Second, 5 * rule.Second, rule.Day})
	for i := range int64(100 * perSecond) {
		w.follow(i*1e9/perSecond, uint64(i+1))
	}
	held := 0
	for c := w.oldest; c != nil; c = c.next {
		held += 256
	}
	if held > 2*5*perSecond {
		t.Errorf("five seconds of %d orders hold %d bytes", perSecond, held)
	}
}
