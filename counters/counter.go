package counters

// A Counter's entry is one word: time, then a 2-bit scale, then a 15-bit digit. Its
// amount is digit << (15 × scale), so a large amount takes up to four entries.
// Entries order by time when compared as integers.
const (
	timeShift = 64 - timeBits
	digitBits = 15
	maxDigit  = (1 << digitBits) - 1
)

func entryTime(e uint64) int64    { return int64(e >> timeShift) }
func entryAmount(e uint64) uint64 { return (e & maxDigit) << ((e >> digitBits) & 3 * digitBits) }

// A Counter is one rolling sum, in one cache line. The zero Counter is empty
// and has no period: nothing in it expires.
//
// Deprecated: Use a Set, which is quicker, and exact for late amounts too.
type Counter struct {
	// TryAdd changes only these first 32 bytes.
	total      uint64 // everything ever added; first, so that other languages can find it
	mark       uint64 // TryAdd refuses to take total past this
	newest     uint64 // the latest entry, which is not yet in a bucket; 0 if none
	head, tail uint32 // the pool's words that hold the other entries; 0, 0 if none

	expired uint64 // the part of total that no longer counts
	period  int64
	slack   uint64
	buckets uint32
	version uint32 // odd while entries are being removed; see Peek
}

// Sum returns the sum as of the last Expire. Time can only have lowered it.
func (c *Counter) Sum() uint64 { return c.total - c.expired }

// Total returns everything that was ever added or skipped.
func (c *Counter) Total() uint64 { return c.total }

// Slack bounds how far Coarsen may have lowered the sum. It is 0 for an exact counter.
func (c *Counter) Slack() uint64 { return c.slack }

// AddSlack raises Slack, for a counter that is rebuilt from merged entries.
func (c *Counter) AddSlack(n uint64) { c.slack += n }

// Buckets returns the number of buckets that the counter holds.
func (c *Counter) Buckets() int { return int(c.buckets) }

// Allowed returns the total that TryAdd may reach.
func (c *Counter) Allowed() uint64 { return c.mark }

// Allow lets TryAdd take n more before it refuses.
func (c *Counter) Allow(n uint64) { c.mark = c.total + n }

// Skip adds amount to the total but not to the sum.
func (c *Counter) Skip(amount uint64) {
	c.total += amount
	c.expired += amount
	c.mark += amount
}

// TryAdd is Add for the usual case, in a few instructions: a small amount
// within the allowance, at a time no earlier than any before, with room in the
// last bucket. Otherwise it changes nothing and returns false.
//
// Deprecated: Use Set.Add.
func (p *Pool) TryAdd(c *Counter, t int64, amount uint64) bool {
	return amount <= maxDigit && c.tryAdd(p.words, (uint64(t)<<timeShift)|amount)
}

func (c *Counter) tryAdd(words []uint64, entry uint64) bool {
	total, newest, tail := c.total+entry&maxDigit, c.newest, c.tail
	if int64(total-c.mark) > 0 || tail%bucketWords == 0 || newest^entry < 1<<timeShift {
		return false
	}
	words[tail] = newest
	c.total, c.newest, c.tail = total, entry, tail+1
	return true
}

// Add adds amount, which must be below 2^60, at time t. It may take up to
// MaxBucketsPerAdd buckets, and panics if the pool has none.
//
// An amount that is late, and would fall between two entries already in
// buckets, joins the earlier one. It then expires early, never late.
//
// Deprecated: Use Set.Add.
func (p *Pool) Add(c *Counter, t int64, amount uint64) {
	c.total += amount
	if c.period == 0 {
		return
	}
	for scale := uint64(0); amount != 0; scale, amount = scale+1, amount>>digitBits {
		if digit := amount & maxDigit; digit != 0 {
			p.insert(c, (uint64(t)<<timeShift)|(scale<<digitBits)|digit)
		}
	}
}

func (p *Pool) insert(c *Counter, e uint64) {
	switch {
	case c.newest == 0:
		c.newest = e
	case c.newest>>digitBits == e>>digitBits && fits(c.newest, e):
		c.newest += e & maxDigit
	case entryTime(e) >= entryTime(c.newest):
		p.pushBack(c, c.newest)
		c.newest = e
	case c.tail == 0 || entryTime(e) >= entryTime(p.words[c.tail-1]):
		p.pushBack(c, e)
	default:
		p.insertLate(c, e)
	}
}

// fits reports whether entry e can be added into entry to.
func fits(to, e uint64) bool {
	return ((to^e)>>digitBits)&3 == 0 && to&maxDigit+e&maxDigit <= maxDigit
}

// Expire removes what is outside (now − period, now].
//
// Deprecated: Use Set.Sum.
func (p *Pool) Expire(c *Counter, now int64) {
	if c.newest == 0 || now < c.period {
		return
	}
	edge := uint64(now-c.period+1) << timeShift // entries below this are out
	if c.newest < edge {
		p.Clear(c)
		return
	}
	c.version++
	for c.tail != 0 {
		end := c.endOfBucket(c.head)
		entries := p.words[c.head:end]
		if entries[len(entries)-1] >= edge {
			out, n := uint64(0), 0
			for ; entries[n] < edge; n++ {
				out += entryAmount(entries[n])
			}
			c.expired += out
			c.head += uint32(n)
			break
		}
		c.expired += sumOf(entries)
		p.popBucket(c)
	}
	c.version++
}

// sumOf adds up the amounts of at most a bucket of entries.
func sumOf(entries []uint64) (sum uint64) {
	const amountBits = (1 << timeShift) - 1
	for _, e := range entries {
		sum += e & amountBits
	}
	if sum <= maxDigit { // then none has a scale
		return sum
	}
	sum = 0
	for _, e := range entries {
		sum += entryAmount(e)
	}
	return sum
}

// Stale reports whether Expire would remove anything.
//
// Deprecated: Use Set.Sum.
func (p *Pool) Stale(c *Counter, now int64) bool {
	oldest := c.newest
	if c.tail != 0 {
		oldest = p.words[c.head]
	}
	return oldest != 0 && entryTime(oldest) <= now-c.period
}

// Clear returns the sum to zero. It takes constant time.
//
// Deprecated: Use Set.Clear.
func (p *Pool) Clear(c *Counter) {
	c.version++
	p.release(c.head, c.buckets)
	c.head, c.tail, c.buckets, c.newest, c.slack = 0, 0, 0, 0, 0
	c.expired = c.total
	c.version++
}

// SetPeriod changes the period, in nanoseconds; 0 is none. What is inside the
// old period at now stays, at its own times. A counter with no period keeps no
// times, so giving it one clears it.
//
// Deprecated: Use Set.SetPeriod.
func (p *Pool) SetPeriod(c *Counter, now, period int64) {
	p.Expire(c, now)
	if (c.period == 0) != (period == 0) {
		sum, slack := c.Sum(), c.slack
		p.Clear(c)
		if period == 0 {
			c.expired, c.slack = c.expired-sum, slack
		}
	}
	c.period = period
}

// Each calls f for each entry, oldest first.
//
// Deprecated: Use View.Each.
func (p *Pool) Each(c *Counter, f func(t int64, amount uint64)) {
	for at := c.head; c.tail != 0; at = p.next(at) {
		end := c.endOfBucket(at)
		for _, e := range p.words[at:end] {
			f(entryTime(e), entryAmount(e))
		}
		if end == c.tail {
			break
		}
	}
	if c.newest != 0 {
		f(entryTime(c.newest), entryAmount(c.newest))
	}
}

// endOfBucket returns the word after c's last entry in the bucket that holds word at.
func (c *Counter) endOfBucket(at uint32) uint32 {
	if at/bucketWords == (c.tail-1)/bucketWords {
		return c.tail
	}
	return at | (bucketWords - 1) + 1
}
