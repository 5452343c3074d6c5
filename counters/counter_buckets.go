package counters

import "errors"

var errCorrupt = errors.New("a counter's buckets are inconsistent")

// Adopt checks counters against the pool's words, and frees every bucket that
// none of them holds.
//
// Deprecated: Use Open.
func (p *Pool) Adopt(counters []Counter) error {
	used := make([]bool, p.Size()+1)
	for i := range counters {
		if !p.claim(&counters[i], used) {
			return errCorrupt
		}
	}
	p.adopt(used)
	return nil
}

// claim marks c's buckets as used, and reports whether c is sound.
func (p *Pool) claim(c *Counter, used []bool) bool {
	at, before, left := c.head, uint32(0), c.Sum()-entryAmount(c.newest)
	for n := c.buckets; n > 0; n-- {
		b, end := at/bucketWords, c.endOfBucket(at)
		if b == 0 || int(b) >= len(used) || used[b] || at%bucketWords == 0 || end <= at || (end == c.tail) != (n == 1) {
			return false
		}
		if before != 0 && p.previous(at) != before {
			return false
		}
		for _, e := range p.words[at:end] {
			left -= entryAmount(e)
		}
		used[b] = true
		at, before = p.next(at), b*bucketWords
	}
	if c.period == 0 {
		return c.buckets == 0 && c.tail == 0 && c.newest == 0
	}
	return c.period > 0 && left == 0 && (c.buckets == 0) == (c.tail == 0) && (c.buckets == 0 || c.newest != 0)
}

func (p *Pool) pushBack(c *Counter, e uint64) {
	if c.tail%bucketWords == 0 {
		b := p.take()
		if c.tail == 0 {
			c.head = b + 1
		} else {
			// No undo is needed: a last bucket's next link is never followed.
			last := c.tail - bucketWords
			p.words[last] = ((p.words[last] >> 32) << 32) | uint64(b)
			p.words[b] = uint64(last) << 32
		}
		c.tail = b + 1
		c.buckets++
	}
	p.words[c.tail] = e
	c.tail++
}

func (p *Pool) popBucket(c *Counter) {
	p.release(c.head, 1)
	c.buckets--
	if c.buckets == 0 {
		c.head, c.tail = 0, 0
	} else {
		c.head = p.next(c.head)
	}
}
