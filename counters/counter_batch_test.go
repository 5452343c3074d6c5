package counters

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestABatchAddsLikeSingleAdditionsAndForetellsItsRefusals(t *testing.T) {
	const n, period = 300, 50_000
	random := rand.New(rand.NewPCG(1, 1))
	batched, plain := NewPool(make([]uint64, 1<<17)), NewPool(make([]uint64, 1<<17))
	got, want := make([]Counter, n), make([]Counter, n)
	for k := range n {
		batched.SetPeriod(&got[k], 0, period)
		plain.SetPeriod(&want[k], 0, period)
	}
	var b Batch
	quick := 0
	for now := int64(1); now < 10*period; now += BatchSize {
		var amounts [BatchSize]uint32
		for i, k := range random.Perm(n)[:BatchSize] {
			amounts[i] = 1 + random.Uint32N(9)
			b.Set(uint8(i), uint32(k), now+int64(i), amounts[i])
			plain.Slide(&want[k], now+int64(i), uint64(amounts[i]))
		}
		foretold := slices.Clone(batched.Prefetch(got, &b, BatchSize, now+BatchSize))
		var refused []uint32
		for i := batched.AddBatch(got, &b, 0, BatchSize); i < BatchSize; i = batched.AddBatch(got, &b, i+1, BatchSize) {
			refused = append(refused, b.Counters[i])
			batched.Slide(&got[b.Counters[i]], now+int64(i), uint64(amounts[i]))
			got[b.Counters[i]].Allow(random.Uint64N(400))
		}
		quick += BatchSize - len(refused)
		if !slices.Equal(foretold, refused) {
			t.Fatalf("at %d Prefetch foretold %v, and AddBatch refused %v", now, foretold, refused)
		}
		for k := range n {
			if g, w := Peek(batched.words, &got[k], now+BatchSize), Peek(plain.words, &want[k], now+BatchSize); g != w {
				t.Fatalf("at %d counter %d is %d, want %d", now, k, g, w)
			}
		}
		batched.Recycle()
		plain.Recycle()
	}
	if quick < 5*period {
		t.Errorf("only %d additions took the quick way", quick)
	}
}
