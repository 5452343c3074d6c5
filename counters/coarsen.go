package counters

import "math/bits"

// Coarsen is the way out when the pool runs low: it merges neighbouring entries
// until c fits in the given number of buckets, which the pool must have
// available. c's old buckets are freed.
//
// With no buckets one entry is left, which keeps only the sum's leading digit.
//
// A merged entry takes the oldest of its times, so the sum may afterwards be
// low by up to Slack, and is never high.
func (p *Pool) Coarsen(c *Counter, buckets int) {
	// Any two neighbouring runs hold more than grain between them, and a run
	// takes at most four entries, which bounds the size of the result.
	runs := uint64(max(1, buckets*(bucketWords-1)/4-1))
	grain := 2*c.Sum()/runs + 1
	merged := Counter{period: c.period}
	var start int64
	var run uint64
	p.Each(c, func(t int64, amount uint64) {
		if run != 0 && run+amount > grain {
			p.Add(&merged, start, run)
			run = 0
		}
		if run == 0 {
			start = t
		}
		run += amount
	})
	var dropped uint64
	if buckets == 0 && run != 0 {
		dropped = run & (1<<((bits.Len64(run)-1)/digitBits*digitBits) - 1)
	}
	p.Add(&merged, start, run-dropped)

	c.version++
	c.expired += dropped
	p.release(c.head, c.buckets)
	c.head, c.tail, c.buckets, c.newest = merged.head, merged.tail, merged.buckets, merged.newest
	c.slack += grain
	c.version++
}
