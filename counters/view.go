package counters

import (
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
)

// A Shape fixes the memory of a Set: its tables, and then its pool.
type Shape struct {
	Sums      int // they are numbered from 1 to this, which must be below 2^24
	PoolBytes int // up to 32 GiB are used
}

// maxExtraQueues bounds the queues that late entries can need, beyond one for each period.
const maxExtraQueues = 4096

// queues leaves room for number 0, which means none, and for one sum that is between two periods.
func (s Shape) queues() int { return 2 + s.Sums + min(maxExtraQueues, s.PoolBytes/BucketSize/2) }

// TableBytes returns the size of what comes before the pool. It is a multiple of BucketSize.
func (s Shape) TableBytes() int {
	size := int(unsafe.Sizeof(header{})) + (s.Sums+1)*int(unsafe.Sizeof(storedSum{})) + s.queues()*int(unsafe.Sizeof(storedQueue{}))
	return (size + BucketSize - 1) / BucketSize * BucketSize
}

// Bytes returns the size of a Set's memory.
func (s Shape) Bytes() int { return s.TableBytes() + s.PoolBytes }

// What a Set stores is the entries, and as little else as will do. The rolling sums are
// not stored: they follow from the entries, so the usual addition has nothing to undo.
// Each record is 32 bytes, so that a caller's undo log can save one without its neighbours.

type header struct {
	era    uint32 // rises each time that a sum is cleared
	queues uint32 // the highest number that a queue has had
	_      [24]byte
}

type storedSum struct {
	lasting    uint64 // the sum, if it has no period
	slack      uint64
	slackUntil int64  // when the last entry that slack stands for leaves the period
	since      uint32 // its entries in buckets of an earlier era no longer count
	_          uint32
}

type storedQueue struct {
	ends   uint64 // the first bucket, and above it the position after the last entry; 0 if empty
	period int64
	_      [16]byte
}

// A View reads what a Set has stored, as of its last Flush. Another process may use one while
// the writer works: what it reads may then mix neighbouring moments, but it never panics.
type View struct {
	h      *header
	sums   []storedSum
	stored []storedQueue
	words  []uint64
}

// NewView returns a view of mem, which is shape.Bytes() long, or shorter by unused buckets.
func NewView(mem []byte, shape Shape) *View {
	pool := mem[shape.TableBytes():]
	v := &View{h: &carve[header](&mem, 1)[0]}
	v.sums = carve[storedSum](&mem, shape.Sums+1)
	v.stored = carve[storedQueue](&mem, shape.queues())
	v.words = carve[uint64](&pool, len(pool)/BucketSize*bucketWords)
	return v
}

func carve[T any](mem *[]byte, n int) []T {
	var zero T
	s := unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(*mem))), n)
	*mem = (*mem)[n*int(unsafe.Sizeof(zero)):]
	return s
}

// Lasting returns sum i if it has no period, and otherwise 0.
func (v *View) Lasting(i uint32) uint64 { return v.sums[i].lasting }

// Slack bounds how far sum i may be low at now, because the pool ran out. It is 0 for an exact sum.
func (v *View) Slack(i uint32, now int64) uint64 {
	if r := &v.sums[i]; now < r.slackUntil {
		return r.slack
	}
	return 0
}

// Each calls f for each entry that is inside its period at now. A sum with a period is the sum of
// its entries. They come queue by queue, so their times are in order only for a while.
func (v *View) Each(now int64, f func(i uint32, t int64, amount uint64)) {
	for n := 1; n <= int(v.h.queues) && n < len(v.stored); n++ {
		// If the writer overtakes the walk, it has expired all that the walk has seen. So
		// the walk goes on from the queue's new first bucket. It may miss entries, but reads none twice.
		for tries := 0; tries < 100 && !v.walk(&v.stored[n], now, f); {
			tries++
		}
	}
}

// walk returns false if a bucket was taken from under it. It trusts no index.
func (v *View) walk(q *storedQueue, now int64, f func(i uint32, t int64, amount uint64)) bool {
	ends, edge := atomic.LoadUint64(&q.ends), now-q.period
	b, tail, before, t := uint32(ends), uint32(ends>>32), uint32(0), int64(0)
	for range len(v.words) / bucketWords {
		if b == 0 || b != linkOf(b) || int(b) >= len(v.words) {
			return ends == 0
		}
		var bucket [bucketWords]uint64
		cpu.CopyUnsynced(bucket[:], v.words[b:])
		if before == 0 && uint32(atomic.LoadUint64(&q.ends)) != b || before != 0 && (uint32(bucket[0]>>32) != before || int64(bucket[timeWord]) != t) {
			return false
		}
		t = int64(bucket[timeWord])
		for _, e := range bucket[firstEntry:max(firstEntry, endOf(b, tail)-b)] {
			gap, i, amount := split(e)
			t += gap
			if t > edge && t <= now && amount != 0 && int(i) < len(v.sums) && uint64(v.sums[i].since) <= bucket[eraWord] {
				f(i, t, amount)
			}
		}
		if b == bucketBefore(tail) {
			break
		}
		b, before = uint32(bucket[0]), b
	}
	return true
}
