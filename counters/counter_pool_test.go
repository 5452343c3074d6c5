package counters

import (
	"errors"
	"slices"
	"testing"
)

// filled returns a counter with 1 at each of the times 10, 20, ... 10 × n.
func filled(n int) ([]uint64, *Pool, *Counter) {
	words, c := make([]uint64, 16*bucketWords), new(Counter)
	p := NewPool(words)
	p.SetPeriod(c, 0, 10_000)
	for i := range n {
		p.Add(c, int64(i+1)*10, 1)
	}
	return words, p, c
}

func TestWhereALateEntryGoes(t *testing.T) {
	for _, tc := range []struct{ at, countsAt int64 }{
		{995, 995}, // just behind the newest
		{500, 500},
		{505, 500}, // joins its neighbour
		{5, 5},     // before the oldest
	} {
		words, p, c := filled(100)
		p.Add(c, tc.at, 1000)
		if in, out := Peek(words, c, tc.countsAt+9999), Peek(words, c, tc.countsAt+10_000); in < 1000 || out >= 1000 {
			t.Errorf("an entry at %d should count as of %d: the sum goes from %d to %d there", tc.at, tc.countsAt, in, out)
		}
	}
}

func TestTryAddStopsAtItsAllowance(t *testing.T) {
	_, p, c := filled(2)
	c.Allow(5)
	c.Skip(100)
	if !p.TryAdd(c, 30, 4) || p.TryAdd(c, 40, 2) || !p.TryAdd(c, 40, 1) || c.Sum() != 7 || c.Total() != 107 {
		t.Errorf("the sum is %d of a total of %d, want 7 of 107", c.Sum(), c.Total())
	}
}

func TestAdoptRefusesDamage(t *testing.T) {
	for name, damage := range map[string]func(words []uint64, c []Counter){
		"an amount":         func(w []uint64, c []Counter) { w[c[0].head]++ },
		"a forward link":    func(w []uint64, c []Counter) { w[linkOf(c[0].head)] += bucketWords },
		"a backward link":   func(w []uint64, c []Counter) { w[linkOf(c[0].tail)] = 0 },
		"the head":          func(_ []uint64, c []Counter) { c[0].head = (1 << 32) - 1 },
		"the tail":          func(_ []uint64, c []Counter) { c[0].tail = 0 },
		"the bucket count":  func(_ []uint64, c []Counter) { c[0].buckets++ },
		"one bucket, twice": func(_ []uint64, c []Counter) { c[1] = c[0] },
	} {
		words, _, c := filled(100)
		counters := []Counter{*c, {}}
		damage(words, counters)
		Peek(words, &counters[0], 10_900) // must not panic
		if err := NewPool(words).Adopt(counters); !errors.Is(err, errCorrupt) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestChangesCanBeUndoneUntilRecycle(t *testing.T) {
	words, p, c := filled(100)
	entries := func() (all []entry) {
		p.Each(c, func(t int64, amount uint64) { all = append(all, entry{t, amount}) })
		return all
	}
	want, saved, old := entries(), *c, map[*uint64]uint64{}
	p.BeforeWrite = func(w *uint64) {
		if _, seen := old[w]; !seen {
			old[w] = *w
		}
	}
	p.Expire(c, 10_400)
	for i := range int64(50) {
		p.Add(c, 10_400+i, 1)
		p.Add(c, 700, 1)
		p.Add(c, 400-i, 1)
	}
	p.Coarsen(c, 1)

	*c = saved
	for w, v := range old {
		*w = v
	}
	if err := NewPool(words).Adopt([]Counter{*c}); err != nil || !slices.Equal(entries(), want) {
		t.Errorf("after the undo: %v, %v", err, entries())
	}
}

func TestNoAllocations(t *testing.T) {
	words, p, c := filled(0)
	now := int64(0)
	if n := testing.AllocsPerRun(1, func() {
		for i := range 10_000 {
			now += 100
			p.Expire(c, now)
			p.Add(c, now, 1)
			p.Add(c, now/2, 1)
			if i%500 == 0 {
				p.Coarsen(c, 1)
			}
			Peek(words, c, now)
			p.Recycle()
		}
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
