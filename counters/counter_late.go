package counters

// maxLateSearch bounds, in buckets, the search for a late entry's place.
const maxLateSearch = 256

// insertLate adds e, which is earlier than the last entry in c's buckets.
func (p *Pool) insertLate(c *Counter, e uint64) {
	if oldest := entryTime(p.words[c.head]); entryTime(e) >= oldest {
		if at := p.findEarlier(c, e); at != 0 {
			p.overwrite(at, p.words[at]+e&maxDigit)
			return
		}
		e = (uint64(oldest) << timeShift) | e&((1<<timeShift)-1)
	}
	if c.head%bucketWords == 1 {
		b, first := p.take(), linkOf(c.head)
		p.words[b] = uint64(first)
		p.overwrite(first, (uint64(b)<<32)|uint64(uint32(p.words[first])))
		c.head = b + bucketWords
		c.buckets++
	}
	p.overwrite(c.head-1, e)
	c.head--
}

// findEarlier returns the newest entry that is not later than e and has room
// for it, or 0.
func (p *Pool) findEarlier(c *Counter, e uint64) uint32 {
	end := c.tail
	for range min(c.buckets, maxLateSearch) {
		first := linkOf(end-1) + 1
		if linkOf(first) == linkOf(c.head) {
			first = c.head
		}
		if entryTime(p.words[first]) <= entryTime(e) {
			for at := end - 1; at >= first; at-- {
				if entryTime(p.words[at]) <= entryTime(e) && fits(p.words[at], e) {
					return at
				}
			}
		}
		end = p.previous(first) + bucketWords
	}
	return 0
}

func (p *Pool) overwrite(at uint32, word uint64) {
	if p.BeforeWrite != nil {
		p.BeforeWrite(&p.words[at])
	}
	p.words[at] = word
}
