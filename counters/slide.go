package counters

// Slide is Expire and then Add, at a time no earlier than any before, for a
// caller that needs the exact sum after each amount. It is quick when both ends
// of the queue stay within their buckets.
func (p *Pool) Slide(c *Counter, t int64, amount uint64) {
	words, head, tail := p.words, c.head, c.tail
	if tail%bucketWords == 0 || amount > maxDigit || entryTime(c.newest) == t {
		p.Expire(c, t)
		p.Add(c, t, amount)
		return
	}
	words[tail] = c.newest
	c.tail, c.newest = tail+1, uint64(t)<<timeShift|amount
	c.total += amount

	out, edge := uint64(0), t-c.period
	for e := words[head]; entryTime(e) <= edge; e = words[head] {
		if head++; head%bucketWords == 0 || head == tail+1 {
			p.Expire(c, t)
			return
		}
		out += entryAmount(e)
	}
	if out != 0 {
		c.version++
		c.head = head
		c.expired += out
		c.version++
	}
}
