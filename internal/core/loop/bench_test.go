package loop_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// BenchmarkStep measures one event from its slot to its commit, on one core, which makes it the
// one to profile. The windows hold a million events, for units and counts drawn at random.
func BenchmarkStep(b *testing.B) {
	for _, c := range []struct{ units, engines, periods int }{{1000, 1, 1}, {10_000, 1, 1}, {1000, 4, 1}, {1000, 1, 500}} {
		b.Run(fmt.Sprintf("units=%d/engines=%d/periods=%d", c.units, c.engines, c.periods), func(b *testing.B) {
			r, l := busyExchange(b, c.units, c.engines, c.periods)
			rng, draws := rand.New(rand.NewPCG(1, 2)), make([][2]uint64, (1<<20)+7)
			for i := range draws {
				count := []uint64{0, 0, 0, 0, 0, 0, 1, 2, 3, 4}[rng.IntN(10)]
				draws[i] = [2]uint64{1 + rng.Uint64N(uint64(c.units)), (count << layout.SlotCountShift) | (1 + count/3*rng.Uint64N(100))}
			}
			now, sent := uint64(time.Date(2016, 7, 25, 14, 0, 0, 0, time.UTC).UnixNano()), 0
			run := func(events int) {
				for ; events > 0; events -= 1 << 15 {
					b.StopTimer()
					for range 1 << 15 {
						seat, draw := r.Seats[rng.IntN(c.engines)], draws[sent%len(draws)]
						now, sent = now+1000, sent+1
						seat.Ring.Stage(seat.Head, now, seat.Head+1, draw[0])
						seat.Ring.Commit(seat.Head, draw[1])
						seat.Head++
					}
					b.StartTimer()
					for l.Step() > 0 {
					}
				}
			}
			run(3 << 20)
			b.ResetTimer()
			run(b.N)
		})
	}
}

func busyExchange(b *testing.B, units, engines, periods int) (*heap.Regions, *loop.Loop) {
	s := rule.Settings{Policy: rule.DefaultPolicy()}
	for i := range units * 5 {
		limit := rule.Limit{Limit: 1e9, Period: rule.Second + rule.Period(i%periods), Action: rule.Block}
		s.Limits = append(s.Limits, rule.LimitRow{Target: fmt.Sprint("U", i/5), Count: rule.Count(i % 5), Limit: limit})
	}
	sizes := arena.SizesFor(rule.Capacity{Units: 15_000, RingSlots: 1 << 16, PoolBytes: 64 << 20})
	r, err := heap.NewOfSizes(sizes, s.Policy, func(m *rule.Machine, ledger *arena.Ledger) error {
		ledger.Active = (1 << engines) - 1
		_, err := m.Do(&rule.Command{Op: rule.OpSettings, Settings: &s})
		return err
	})
	if err != nil {
		b.Fatal(err)
	}
	l, err := r.Start(loop.Options{Clock: func() (int64, int64) { return 1, 1 }, EventClock: true})
	if err != nil {
		b.Fatal(err)
	}
	return r, l
}
