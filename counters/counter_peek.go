package counters

import "sync/atomic"

// Peek returns c's sum at now without changing anything. words is the memory of
// c's pool. Another process may call it while the writer works: the answer is
// exact if the counter is at rest, and otherwise may miss the latest moment.
//
// Deprecated: Use View.Each.
func Peek(words []uint64, c *Counter, now int64) uint64 {
	var sum uint64
	for range 4 {
		version := atomic.LoadUint32(&c.version)
		expired := atomic.LoadUint64(&c.expired)
		view := Counter{
			newest: atomic.LoadUint64(&c.newest),
			head:   atomic.LoadUint32(&c.head),
			tail:   atomic.LoadUint32(&c.tail),
		}
		sum = atomic.LoadUint64(&c.total) - expired
		out := view.peekExpired(words, now-atomic.LoadInt64(&c.period))
		if version%2 == 0 && version == atomic.LoadUint32(&c.version) {
			return sum - min(out, sum)
		}
	}
	// The writer keeps expiring this counter, so its own sum is fresh.
	return sum
}

// peekExpired sums the entries at or before edge. It trusts no index.
func (c *Counter) peekExpired(words []uint64, edge int64) (out uint64) {
	if c.newest == 0 {
		return 0
	}
	if entryTime(c.newest) <= edge {
		return ^uint64(0)
	}
	at := c.head
	for range len(words) / bucketWords {
		end := c.endOfBucket(at)
		if c.tail == 0 || int(at) >= len(words) || int(end) > len(words) {
			break
		}
		for i := at; i < end; i++ {
			e := atomic.LoadUint64(&words[i])
			if entryTime(e) > edge {
				return out
			}
			out += entryAmount(e)
		}
		if end == c.tail {
			break
		}
		at = uint32(atomic.LoadUint64(&words[linkOf(at)])) + 1
	}
	return out
}
