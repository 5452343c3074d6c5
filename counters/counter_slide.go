package counters

// Slide is Expire and then Add, at a time no earlier than any before, for a
// caller that needs the exact sum after each amount. It is quick when the entry
// fits in the last bucket.
//
// Deprecated: Use Set.Add and Set.Sum.
func (p *Pool) Slide(c *Counter, t int64, amount uint64) {
	words, head, tail := p.words, c.head, c.tail
	if tail%bucketWords == 0 || amount > maxDigit || entryTime(c.newest) == t {
		p.Expire(c, t)
		p.Add(c, t, amount)
		return
	}
	words[tail] = c.newest
	c.tail, c.newest = tail+1, (uint64(t)<<timeShift)|amount
	c.total += amount

	if entryTime(words[head]) <= t-c.period {
		p.Expire(c, t)
	}
}
