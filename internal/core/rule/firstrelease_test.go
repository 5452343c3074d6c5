package rule_test

import (
	"math/rand/v2"
	"testing"

	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// The deprecated counters are the first release's own code.
//
//nolint:staticcheck // which is why they are used
func TestLateEventsCountExactlyOrElseAsInTheFirstRelease(t *testing.T) {
	rng, differed := rand.New(rand.NewPCG(1, 2)), 0
	limit := rule.Limit{Limit: rule.MaxLimit, Period: rule.Second, Action: rule.Block}
	s := rule.Settings{Policy: rule.DefaultPolicy(), Limits: []rule.LimitRow{{Target: "A", Count: rule.ContractsSimple, Limit: limit}}}
	for range 40 {
		today, asFirst := configured(t, small, s), configured(t, small, s)
		asFirst.CountAsFirstRelease(true)
		pool, first := counters.NewPool(make([]uint64, 1<<16)), &counters.Counter{}
		pool.SetPeriod(first, 0, second)

		var sent []rule.Event
		now, largest := open, any1[uint32](rng, 1, 30_000, rule.MaxQuantity)
		for n := range 400 {
			e := rule.Event{Time: now - rng.Int64N(20)*second/20, Unit: 1, Count: rule.ContractsSimple, Amount: 1 + rng.Uint32N(largest)}
			if n == 0 || rng.IntN(3) != 0 {
				now += rng.Int64N(3) * second / 40
				e.Time = now
			}
			today.apply(e)
			asFirst.apply(e)
			pool.Expire(first, now-open+day/2)
			pool.Add(first, e.Time-open+day/2, uint64(e.Amount))
			pool.Recycle()

			sent = append(sent, e)
			exact := uint64(0)
			for _, e := range sent {
				if e.Time > now-second {
					exact += uint64(e.Amount)
				}
			}
			if got := today.count("A", rule.ContractsSimple).Value; got != exact {
				t.Fatalf("the count is %d after %d events, want %d", got, n+1, exact)
			}
			if got := asFirst.count("A", rule.ContractsSimple).Value; got != first.Sum() {
				t.Fatalf("the count is %d after %d events, and the first release had %d", got, n+1, first.Sum())
			}
			if exact != first.Sum() {
				differed++
			}
		}
	}
	if differed == 0 {
		t.Error("the first release was never inexact")
	}
}
