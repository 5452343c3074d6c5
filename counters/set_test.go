package counters

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

// A plainSum keeps every amount, and adds them up when it is asked.
type plainSum struct {
	period, level int64
	amounts       []timedAmount
}

type timedAmount struct {
	t      int64
	amount uint64
}

func (p *plainSum) at(now int64) (sum uint64) {
	for _, a := range p.amounts {
		if p.period == 0 || a.t > now-p.period {
			sum += a.amount
		}
	}
	return sum
}

func (p *plainSum) setPeriod(now, period int64) {
	p.amounts = slices.DeleteFunc(slices.Clone(p.amounts), func(a timedAmount) bool {
		return p.period == 0 && period != 0 || p.period != 0 && a.t <= now-p.period
	})
	p.period = period
}

// A trial is a Set with an undo log, beside plain sums that are given the same.
type trial struct {
	*Set
	t       *testing.T
	shape   Shape
	mem     []byte
	now     int64
	plain   []plainSum
	inexact int

	undo           []func()
	committed      []plainSum
	committedAt    int64
	savedThisRound map[unsafe.Pointer]bool
}

func newTrial(t *testing.T, sums, buckets int) *trial {
	r := &trial{t: t, shape: Shape{Sums: sums, PoolBytes: (buckets + 1) * BucketSize}, committed: make([]plainSum, sums+1)}
	r.mem = make([]byte, r.shape.Bytes())
	r.kill()
	return r
}

// kill undoes the round, and opens the Set again.
func (r *trial) kill() {
	r.t.Helper()
	for _, restore := range slices.Backward(r.undo) {
		restore()
	}
	r.undo, r.plain, r.now, r.savedThisRound = nil, slices.Clone(r.committed), r.committedAt, map[unsafe.Pointer]bool{}
	before := bytes.Clone(r.mem)
	var err error
	r.Set, err = Open(r.mem, r.shape, r.now, func(i uint32) int64 { return r.plain[i].period })
	if err != nil || !bytes.Equal(before, r.mem) {
		r.t.Fatalf("Open changed the memory, or failed: %v", err)
	}
	for i := range r.plain {
		r.Watch(uint32(i), uint64(r.plain[i].level))
	}
	r.OnInexact = func() { r.inexact++ }
	r.BeforeWrite = func(p unsafe.Pointer, size uintptr) {
		if r.savedThisRound[p] && size > 8 {
			r.t.Fatal("a record was saved twice in one round")
		}
		b := unsafe.Slice((*byte)(p), size)
		old := bytes.Clone(b)
		r.savedThisRound[p], r.undo = true, append(r.undo, func() { copy(b, old) })
	}
}

func (r *trial) commit() {
	r.Flush()
	r.EndRound(false)
	r.undo, r.committed, r.committedAt = nil, slices.Clone(r.plain), r.now
	clear(r.savedThisRound)
}

func (r *trial) add(i uint32, t int64, amount uint64) {
	r.t.Helper()
	p := &r.plain[i]
	if p.period == 0 || t > r.now-p.period {
		p.amounts = append(p.amounts, timedAmount{t, amount})
	}
	total, reach := r.Total(i)+amount, r.Reach(i)
	var news News
	r.AddAll([]Addition{{Time: t, Amount: amount, Sum: i}}, func(_ int, n News) bool { news = n; return true })
	if r.inexact == 0 && p.at(r.now) > uint64(p.level) && news&Above == 0 {
		r.t.Fatalf("sum %d is %d, and Add did not say that it is above %d", i, p.at(r.now), p.level)
	}
	if r.Total(i) != total || (news&Spent != 0) != (total > reach) || r.Reach(i) != max(reach, total) {
		r.t.Fatalf("sum %d has a total of %d, a reach of %d and news %d; want %d, from a reach of %d", i, r.Total(i), r.Reach(i), news, total, reach)
	}
}

func (r *trial) setPeriod(i uint32, period int64) {
	r.SetPeriod(i, r.now, period)
	r.plain[i].setPeriod(r.now, period)
}

// check holds a sum to the plain one: never high, and low by its slack at most.
func (r *trial) check(what string, i uint32, got uint64, at int64) {
	r.t.Helper()
	want, slack := r.plain[i].at(at), r.Slack(i, at)
	if got > want || got+slack < want || slack != 0 && r.inexact == 0 {
		r.t.Fatalf("%s of sum %d at %d is %d with slack %d, want %d", what, i, at, got, slack, want)
	}
}

func (r *trial) checkView() {
	r.t.Helper()
	r.commit()
	view, sums := NewView(r.mem[:r.shape.TableBytes()+r.Extent()], r.shape), make([]uint64, len(r.plain))
	view.Each(r.now, func(i uint32, _ int64, amount uint64) { sums[i] += amount })
	for i := uint32(1); int(i) < len(sums); i++ {
		r.check("the view", i, sums[i]+view.Lasting(i), r.now)
	}
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// play does so many things at random. It compacts whenever fewer than spare buckets are available.
func (r *trial) play(random *rand.Rand, steps, spare int) {
	tick := oneOf[int64](random, 1, 100, maxPlainGap/3)
	periods := []int64{0, 7 * tick, 300 * tick, 300 * tick, 2000 * tick, 50_000 * tick}
	largest := oneOf[uint64](random, 1, 100, 2*maxPlainAmount, 3*maxLargeAmount)
	for i := range uint32(r.shape.Sums) {
		r.setPeriod(i+1, oneOf(random, periods...))
	}
	for compacting := false; steps > 0; steps-- {
		i := 1 + min(random.Uint32N(uint32(r.shape.Sums)), random.Uint32N(uint32(r.shape.Sums)))
		r.now += max(0, random.Int64N(6)-2) * tick
		switch n := random.IntN(1000); {
		case n < 700:
			r.add(i, r.now, 1+random.Uint64N(largest))
		case n < 780:
			r.add(i, max(0, r.now-random.Int64N(oneOf[int64](random, 5, 400)*tick)), 1+random.Uint64N(largest))
		case n < 781:
			for late := range int64(2 * crowd) {
				r.add(i, max(0, r.now-late), 1)
			}
		case n < 830:
			r.check("Sum", i, r.Sum(i, r.now), r.now)
		case n < 850:
			at := r.now + random.Int64N(500*tick)
			r.check("Peek", i, r.Peek(i, at), at)
		case n < 880:
			r.Expire(r.now, r.now+random.Int64N(3000*tick), 1+random.IntN(8))
		case n < 920:
			r.plain[i].level = int64(r.plain[i].at(r.now) + random.Uint64N(20*largest))
			r.Watch(i, uint64(r.plain[i].level))
			r.Allow(i, random.Uint64N(50_000))
		case n < 922:
			r.Clear(i, r.now)
			r.plain[i].amounts = nil
		case n < 925:
			for range 1 + random.IntN(3) {
				r.setPeriod(1+random.Uint32N(uint32(r.shape.Sums)), oneOf(random, periods...))
			}
		case n < 927:
			r.now += random.Int64N(600 * tick)
		case n < 928 && random.IntN(10) == 0:
			r.ClearAll()
			r.now = 0
			for i := range r.plain {
				r.plain[i].amounts = nil
			}
		case n < 933:
			r.Flush()
			r.kill()
		case n < 940:
			r.checkView()
		default:
			r.commit()
			for more := compacting || r.Available() < spare; more; more = compacting && random.IntN(8) != 0 {
				compacting = r.Compact(r.now, 2*spare)
				r.commit()
			}
		}
	}
	r.checkView()
}

func TestSumsAreExact(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 1))
		r := newTrial(t, oneOf(random, 1, 3, 12), 4000)
		r.play(random, 5000, 0)
		if r.inexact != 0 {
			t.Fatalf("with seed %d a sum gained slack, in a pool with room", seed)
		}
	}
}

func TestSumsInASmallPoolAreLowByTheirSlackAtMost(t *testing.T) {
	inexact := 0
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 2))
		r := newTrial(t, oneOf(random, 1, 3, 12, 60), oneOf(random, 8, 40, 80))
		r.Spare = r.Size() / 8
		r.play(random, 5000, r.Size()/4)
		inexact += r.inexact
	}
	if inexact == 0 {
		t.Error("no pool ran out")
	}
}

func (r *trial) compact(buckets int) {
	r.commit()
	for r.Compact(r.now, buckets) {
		r.commit()
	}
	r.commit()
	if r.Available() < buckets {
		r.t.Fatalf("%d buckets are available after Compact, want %d", r.Available(), buckets)
	}
}

// fill adds to sum 1 nine times for each time that it adds to sum 2, until few buckets are left.
func (r *trial) fill(step int64) {
	for n := 0; r.Available() > 4; n++ {
		r.now += step
		r.add(1+uint32(n%10/9), r.now, 1)
	}
}

func TestCompactMergesOnlyTheHeaviestSum(t *testing.T) {
	r := newTrial(t, 2, 100)
	r.setPeriod(1, 1e9)
	r.setPeriod(2, 1e9)
	r.fill(10)
	r.compact(30)
	if heavy, light := r.Slack(1, r.now), r.Slack(2, r.now); heavy == 0 || heavy > 8 || light != 0 || r.inexact != 1 {
		t.Errorf("the slacks are %d and %d, after %d alarms", heavy, light, r.inexact)
	}
	for at := int64(1e9); at <= r.now+1e9; at += 7 {
		r.check("Peek", 1, r.Peek(1, at), at)
		r.check("Peek", 2, r.Peek(2, at), at)
	}
	if slack := r.Slack(1, r.now+1e9); slack != 0 {
		t.Errorf("a slack of %d outlasts all that was merged", slack)
	}
}

func TestCompactLosesNothingWhereItNeedNot(t *testing.T) {
	for name, prepare := range map[string]func(*trial){
		"expired entries":       func(r *trial) { r.fill(10); r.now += 1e9 - 10_000 },
		"a cleared sum":         func(r *trial) { r.fill(10); r.Clear(1, r.now); r.plain[1].amounts = nil },
		"entries of one moment": func(r *trial) { r.fill(0) },
		"bursts of one moment each": func(r *trial) {
			for n := 0; r.Available() > 4; n++ {
				r.now += int64(n % 20 / 19)
				r.add(1+uint32(n%2), r.now, 1)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := newTrial(t, 2, 100)
			r.setPeriod(1, 1e9)
			r.setPeriod(2, 1e9)
			prepare(r)
			r.compact(50)
			r.checkView()
			if r.inexact != 0 {
				t.Error("a sum gained slack")
			}
		})
	}
}

func TestANewPeriodWithNoRoomForTheCopyCostsOnlyTheHeaviestSum(t *testing.T) {
	r := newTrial(t, 2, 100)
	r.setPeriod(1, 1e9)
	r.setPeriod(2, 1e9)
	for n := range 2000 {
		r.now++
		r.add(1+uint32(n%10/9), r.now, 1)
	}
	r.setPeriod(1, 2e9)
	r.setPeriod(2, 2e9)
	r.checkView()
	if heavy, light := r.Slack(1, r.now), r.Slack(2, r.now); heavy == 0 || light != 0 {
		t.Errorf("the slacks are %d and %d", heavy, light)
	}
}

func TestEverySumCanChangeAPeriodOfItsOwn(t *testing.T) {
	r := newTrial(t, 300, 700)
	for round := range int64(3) {
		for i := range uint32(300) {
			r.setPeriod(i+1, 1000*(round+1)+int64(i))
		}
		for i := range uint32(300) {
			r.add(i+1, r.now, 1)
		}
		r.checkView()
	}
	if r.inexact != 0 {
		t.Error("a sum gained slack")
	}
}

func TestSourcesThatAreEachInOrderTakeOneQueueEach(t *testing.T) {
	r, random := newTrial(t, 1, 1000), rand.New(rand.NewPCG(3, 4))
	r.setPeriod(1, 1e6)
	lags := []int64{0, 50, 7000, 90_000}
	for r.now = 100_000; r.now < 150_000; r.now += 10 {
		r.add(1, r.now-oneOf(random, lags...), 1)
	}
	r.checkView()
	if int(r.highest) > len(lags) {
		t.Errorf("%d queues for %d sources", r.highest, len(lags))
	}
}

func TestEntriesInFallingOrderStayExactInFewQueues(t *testing.T) {
	r := newTrial(t, 2, 3000)
	r.setPeriod(1, 1e6)
	r.setPeriod(2, 1e6)
	r.now = 1e6
	for n := range int64(20_000) {
		r.add(1+uint32(n%2), r.now-n, 1)
		if n%200 == 0 {
			r.commit()
		}
	}
	r.checkView()
	if inUse := int(r.highest) - len(r.unused); r.inexact != 0 || inUse > 2*crowd {
		t.Errorf("%d queues are in use, and %d amounts were lost", inUse, r.inexact)
	}
	r.check("Peek", 1, r.Peek(1, 2e6-5000), 2e6-5000)
}

func TestExpireLeavesTheNextSumNothingToDo(t *testing.T) {
	r := newTrial(t, 2, 100)
	r.setPeriod(1, 1e9)
	r.setPeriod(2, 1e9)
	r.fill(10)
	steps := 0
	for ; r.Expire(r.now, r.now+1e9, 4); steps++ {
	}
	if q := &r.queues[r.states[1].queue]; steps < 90/4 || q.head != q.tail || !r.isAhead() {
		t.Errorf("after %d steps the head is at %d, and the tail at %d", steps, q.head, q.tail)
	}
	r.check("Sum", 1, r.Sum(1, r.now), r.now)
	if !r.isAhead() {
		t.Error("Sum has taken the work back")
	}
	r.add(1, r.now, 1) // the guess was wrong
	r.check("Sum", 2, r.Sum(2, r.now), r.now)
}

func TestAddAllStopsWhereItIsTold(t *testing.T) {
	r := newTrial(t, 2, 10)
	r.setPeriod(1, 100)
	r.Watch(1, 40)
	r.Allow(1, 1000)
	additions := make([]Addition, 50)
	for n := range additions {
		additions[n] = Addition{Time: int64(n), Amount: 1, Sum: 1}
	}
	var told []int
	made := r.AddAll(additions, func(n int, _ News) bool {
		told = append(told, n)
		return r.Sum(1, additions[n].Time) < 43
	})
	if sum := r.Sum(1, 50); made != 43 || sum != 43 || !slices.Equal(told, []int{40, 41, 42}) {
		t.Errorf("%d additions made a sum of %d, with news of %v", made, sum, told)
	}
}

func TestAViewLeavesOutWhatCameAfterItsTime(t *testing.T) {
	r := newTrial(t, 1, 10)
	r.setPeriod(1, 100)
	for r.now = 1; r.now <= 50; r.now++ {
		r.add(1, r.now, 1)
	}
	r.commit()
	sum := uint64(0)
	r.Each(20, func(_ uint32, _ int64, amount uint64) { sum += amount })
	if sum != 20 {
		t.Errorf("the sum at 20 is %d", sum)
	}
}

func TestAnEntryTakesUnderTenBytes(t *testing.T) {
	r := newTrial(t, 2, 1000)
	r.setPeriod(1, 1e12)
	added := 0
	for ; r.Available() > 0; added++ {
		r.Add(1, int64(added)*1e6, 100)
	}
	if bytes := float64(r.Size()*BucketSize) / float64(added); bytes >= 10 {
		t.Errorf("an entry takes %.1f bytes", bytes)
	}
}

func TestASetAllocatesNothing(t *testing.T) {
	shape := Shape{Sums: 50, PoolBytes: 200 * BucketSize}
	s, err := Open(make([]byte, shape.Bytes()), shape, 0, nil)
	if err != nil {
		t.Fatal(err)
	}
	random, now, inexact := rand.New(rand.NewPCG(5, 6)), int64(0), 0
	s.OnInexact = func() { inexact++ }
	allocs := testing.AllocsPerRun(1, func() {
		for n := range 50_000 {
			i := 1 + random.Uint32N(50)
			now += 10
			if n%20 == 0 {
				s.SetPeriod(i, now, 1e6+random.Int64N(20))
			}
			s.Allow(i, 100)
			s.Add(i, now-random.Int64N(2)*5, 1)
			s.Sum(i, now)
			s.Expire(now, now+100, 1)
			for more := true; more; more = s.Available() < 20 && s.Compact(now, 40) {
				s.Flush()
				s.EndRound(false)
			}
		}
	})
	if allocs != 0 || inexact == 0 {
		t.Errorf("%v allocations, in a run that ran out of room %d times", allocs, inexact)
	}
}

// Whatever memory Open accepts is a Set that can go on, and a View survives any memory at all.
func FuzzOpen(f *testing.F) {
	r := &trial{}
	f.Add(uint(0), []byte{})
	for at := uint(0); at < 3000; at += 37 {
		f.Add(at, []byte{0xff})
		f.Add(at, []byte{32})
	}
	f.Fuzz(func(t *testing.T, at uint, patch []byte) {
		if r.Set == nil {
			r = newTrial(t, 3, 12)
			r.play(rand.New(rand.NewPCG(7, 8)), 200, 0)
		}
		mem := bytes.Clone(r.mem)
		copy(mem[at%uint(len(mem)):], patch)
		seen := map[uint32]bool{}
		NewView(mem, r.shape).Each(r.now, func(i uint32, _ int64, _ uint64) { seen[i] = true })
		if len(seen) > 0 && slices.Max(slices.Collect(maps.Keys(seen))) > 3 {
			t.Fatalf("the view has sums %v", seen)
		}
		s, err := Open(mem, r.shape, r.now, func(i uint32) int64 { return r.plain[i].period })
		if err != nil {
			return
		}
		for i := range uint32(300) {
			s.Add(1+i%3, r.now+int64(i), 1)
		}
		for s.Compact(r.now+300, 10) {
			s.Flush()
			s.EndRound(false)
		}
	})
}

// BenchmarkSetPeriod moves one sum of a thousand to another period, out of a million entries.
func BenchmarkSetPeriod(b *testing.B) {
	shape := Shape{Sums: 1000, PoolBytes: 16 << 20}
	s, err := Open(make([]byte, shape.Bytes()), shape, 0, func(uint32) int64 { return 1e9 })
	if err != nil {
		b.Fatal(err)
	}
	const entries = 1_000_000
	for n := range uint32(entries) {
		s.Add(1+n%1000, int64(n), 1)
	}
	for i := uint32(0); b.Loop(); i++ {
		s.SetPeriod(1+i%1000, entries, 2e9)
		s.Flush()
	}
}
