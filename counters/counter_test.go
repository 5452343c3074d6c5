package counters

import (
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// A list is the plain way to keep a rolling sum.
type list struct {
	period  int64
	entries []entry
}

type entry struct {
	t      int64
	amount uint64
}

func (l *list) inside(e entry, now int64) bool { return l.period == 0 || e.t > now-l.period }

func (l *list) sum(now int64) (sum uint64) {
	for _, e := range l.entries {
		if l.inside(e, now) {
			sum += e.amount
		}
	}
	return sum
}

func (l *list) setPeriod(now, period int64) {
	l.entries = slices.DeleteFunc(l.entries, func(e entry) bool { return !l.inside(e, now) || l.period == 0 && period != 0 })
	l.period = period
}

// A bench is three counters in one pool, and a list for each.
type bench struct {
	words    []uint64
	pool     *Pool
	counters [3]Counter
	lists    [3]list
	late     [3]list // the late entries, which may leave before their time
	now      int64
}

func pick[T any](t *rapid.T, label string, from ...T) T {
	return rapid.SampledFrom(from).Draw(t, label)
}

func newBench(t *rapid.T) *bench {
	b := &bench{words: make([]uint64, 2048*bucketWords), now: pick[int64](t, "start", 0, MaxTime-1e7)}
	b.pool = NewPool(b.words)
	for i := range b.counters {
		b.setPeriod(i, pick[int64](t, "period", 10, 300, 5000))
	}
	return b
}

func (b *bench) setPeriod(i int, period int64) {
	b.pool.SetPeriod(&b.counters[i], b.now, period)
	b.lists[i].setPeriod(b.now, period)
	b.late[i].setPeriod(b.now, period)
}

func (b *bench) add(t *rapid.T, i int, lateness int64) {
	c, rng := &b.counters[i], rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
	most, step := pick[uint64](t, "most", 1, 50, maxDigit+2, 1<<47), pick[int64](t, "step", 1, 3, 20)
	slide := pick(t, "slide", false, true)
	c.Allow(pick[uint64](t, "allow", 0, 20, 1<<60))
	for range pick(t, "entries", 1, 30, 31, 32, 100) {
		b.now += rng.Int64N(step)
		e := entry{max(0, b.now-rng.Int64N(lateness+1)), most - rng.Uint64N(most)}
		if e.t < b.now {
			b.late[i].entries = append(b.late[i].entries, e)
		}
		b.lists[i].entries = append(b.lists[i].entries, e)
		available := b.pool.Available()
		switch {
		case e.t == b.now && b.pool.TryAdd(c, e.t, e.amount):
		case e.t == b.now && slide:
			b.pool.Slide(c, e.t, e.amount)
			if b.pool.Stale(c, b.now) {
				t.Fatal("Slide left something to expire")
			}
		default:
			b.pool.Add(c, e.t, e.amount)
		}
		if took := available - b.pool.Available(); took > MaxBucketsPerAdd {
			t.Fatalf("one Add took %d buckets", took)
		}
	}
}

// check compares each counter with its list: equal, unless entries were late or merged.
func (b *bench) check(t *rapid.T) {
	b.pool.Recycle()
	held := 0
	for i := range b.counters {
		c := &b.counters[i]
		held += c.Buckets()
		for _, now := range []int64{b.now, b.now + 7, b.now + c.period - 1, b.now + c.period} {
			now = max(now, b.now)
			got, want := Peek(b.words, c, now), b.lists[i].sum(now)
			if got > want || got+c.Slack()+b.late[i].sum(now) < want {
				t.Fatalf("counter %d at %d is %d with slack %d, and the list has %d", i, now, got, c.Slack(), want)
			}
		}
		before := int64(0)
		b.pool.Each(c, func(at int64, _ uint64) {
			if at < before {
				t.Fatalf("counter %d has an entry at %d after one at %d", i, at, before)
			}
			before = at
		})
	}
	if held+b.pool.Available() != b.pool.Size() {
		t.Fatalf("%d buckets are held and %d available, of %d", held, b.pool.Available(), b.pool.Size())
	}
}

// exactActions are the ones that keep a counter exact.
func (b *bench) exactActions() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){
		"":         b.check,
		"add":      func(t *rapid.T) { b.add(t, which(t), 0) },
		"add more": func(t *rapid.T) { b.add(t, 0, 0) },
		"wait":     func(t *rapid.T) { b.now += pick[int64](t, "wait", 1, 9, 10, 299, 300, 5000) },
		"skip":     func(t *rapid.T) { b.counters[which(t)].Skip(1 << 63) }, // so that totals wrap
		"period":   func(t *rapid.T) { b.setPeriod(which(t), pick[int64](t, "period", 5000, 300, 10, 0)) },
		"expire": func(t *rapid.T) {
			c := &b.counters[which(t)]
			peeked, stale, before := Peek(b.words, c, b.now), b.pool.Stale(c, b.now), c.Sum()
			b.pool.Expire(c, b.now)
			if c.Sum() != peeked || stale != (peeked < before) {
				t.Fatalf("Expire took %d to %d; Peek said %d, and Stale %t", before, c.Sum(), peeked, stale)
			}
		},
		"clear": func(t *rapid.T) {
			i := which(t)
			b.pool.Clear(&b.counters[i])
			b.lists[i].entries, b.late[i].entries = nil, nil
		},
		"adopt": func(t *rapid.T) {
			b.pool = NewPool(b.words)
			if err := b.pool.Adopt(b.counters[:]); err != nil {
				t.Fatal(err)
			}
		},
	}
}

func which(t *rapid.T) int { return pick(t, "counter", 0, 1, 2) }

func TestExactAgainstAList(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) { t.Repeat(newBench(t).exactActions()) })
}

func TestLateEntriesNeverCountTooLong(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newBench(t)
		actions := b.exactActions()
		actions["add late"] = func(t *rapid.T) { b.add(t, which(t), pick[int64](t, "lateness", 2, 50, 2000)) }
		t.Repeat(actions)
	})
}

func TestCoarsenIsNeverHighAndWithinSlack(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		b := newBench(t)
		actions := b.exactActions()
		actions["coarsen"] = func(t *rapid.T) {
			c := &b.counters[which(t)]
			buckets := rapid.IntRange(0, c.Buckets()).Draw(t, "buckets")
			b.pool.Coarsen(c, buckets)
			if c.Buckets() > buckets {
				t.Fatalf("%d buckets are left, want at most %d", c.Buckets(), buckets)
			}
		}
		t.Repeat(actions)
	})
}
