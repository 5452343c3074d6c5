package counters

// Coarsen is the way out when the pool runs low: it merges neighbouring entries
// until c fits in the given number of buckets, which the pool must have
// available. c's old buckets are freed. With no buckets, only the newest entry
// still counts.
//
// A merged entry takes the oldest of its times, so the sum may afterwards be
// low by up to Slack, and is never high. The newest entry keeps its time: once
// it expires, so has everything that was merged, and the counter is exact again.
//
// Deprecated: Use Set.Compact.
func (p *Pool) Coarsen(c *Counter, buckets int) {
	if c.tail == 0 {
		return
	}
	merged, lost, slack := Counter{period: c.period}, uint64(0), uint64(0)
	if buckets == 0 {
		lost = c.Sum() - entryAmount(c.newest)
	} else {
		slack = p.merge(&merged, *c, buckets)
	}
	p.insert(&merged, c.newest)

	c.version++
	p.release(c.head, c.buckets)
	c.head, c.tail, c.buckets, c.newest = merged.head, merged.tail, merged.buckets, merged.newest
	c.expired += lost
	c.slack += slack + lost
	c.version++
}

// merge adds runs of the entries in from's buckets to into, few enough for so
// many buckets, and returns the most that a run of several entries holds.
func (p *Pool) merge(into *Counter, from Counter, buckets int) (grain uint64) {
	// Any two neighbouring runs hold more than grain between them, and a run
	// takes at most four entries, which bounds the size of the result.
	runs := uint64(buckets*(bucketWords-1)/4 - 1)
	grain = 2*from.Sum()/runs + 1
	var start int64
	var run uint64
	from.newest = 0
	p.Each(&from, func(t int64, amount uint64) {
		if run != 0 && run+amount > grain {
			p.Add(into, start, run)
			run = 0
		}
		if run == 0 {
			start = t
		}
		run += amount
	})
	p.Add(into, start, run)
	return grain
}
