package counters

const (
	// BucketSize is the size of a bucket in bytes.
	BucketSize = 8 * bucketWords
	// MaxBucketsPerAdd is the most buckets that one Pool.Add takes.
	MaxBucketsPerAdd = 2

	// A bucket's first word links it to its neighbours: the index of the next
	// bucket's first word, and above it the previous one's. The rest are entries.
	bucketWords = 32
)

// A Pool hands out buckets, to a Set or to Counters. A Set makes its own.
//
// It is built so that a caller can undo a run of changes by restoring the
// Counters and the words named to BeforeWrite: entries are otherwise only
// appended, and a freed bucket is left alone until Recycle.
type Pool struct {
	// BeforeWrite, if set, is called before a word that may be in use is overwritten.
	BeforeWrite func(word *uint64)

	words     []uint64
	free      []chain
	freed     []chain // since the last Recycle
	fresh     uint32  // first word of the first bucket that was never used
	available int
}

// A chain is a run of linked buckets.
type chain struct{ first, buckets uint32 }

// NewPool returns a pool over words, of which it uses up to 32 GiB. Counters
// that already hold buckets in words must be passed to Adopt before any change.
//
// Deprecated: Use Open.
func NewPool(words []uint64) *Pool {
	words = words[:min(uint64(len(words)), (1<<32)-1)/bucketWords*bucketWords]
	// Bucket 0 is never used, so that index 0 can mean none.
	p := &Pool{words: words, fresh: bucketWords}
	p.available = p.Size()
	p.free, p.freed = make([]chain, 0, p.available), make([]chain, 0, p.available)
	return p
}

// Size returns the number of buckets.
func (p *Pool) Size() int { return max(0, len(p.words)/bucketWords-1) }

// Available returns the number of buckets that can be taken now.
func (p *Pool) Available() int { return p.available }

// Extent returns the number of leading words beyond which nothing is in use.
func (p *Pool) Extent() int { return int(p.fresh) }

// Recycle makes the buckets freed so far available.
func (p *Pool) Recycle() {
	for _, c := range p.freed {
		p.free = append(p.free, c)
		p.available += int(c.buckets)
	}
	p.freed = p.freed[:0]
}

// adopt makes every bucket available but those that are used.
func (p *Pool) adopt(used []bool) {
	p.free, p.freed, p.fresh, p.available = p.free[:0], p.freed[:0], bucketWords, p.Size()
	for b := uint32(p.Size()); b > 0; b-- {
		if used[b] {
			p.fresh, p.available = max(p.fresh, (b+1)*bucketWords), p.available-1
		} else if p.fresh > bucketWords {
			p.free = append(p.free, chain{b * bucketWords, 1})
		}
	}
}

func linkOf(at uint32) uint32 { return at &^ (bucketWords - 1) }

// next returns the first entry of the bucket after the one that holds word at.
func (p *Pool) next(at uint32) uint32 { return uint32(p.words[linkOf(at)]) + 1 }

// previous returns the link word of the bucket before the one that holds word at.
func (p *Pool) previous(at uint32) uint32 { return uint32(p.words[linkOf(at)] >> 32) }

// take returns the link word of a bucket that nobody holds.
func (p *Pool) take() uint32 {
	if p.available == 0 {
		panic("counters: the pool is empty")
	}
	p.available--
	last := len(p.free) - 1
	if last < 0 {
		p.fresh += bucketWords
		return p.fresh - bucketWords
	}
	c := p.free[last]
	if c.buckets == 1 {
		p.free = p.free[:last]
	} else {
		p.free[last] = chain{linkOf(p.next(c.first)), c.buckets - 1}
	}
	return c.first
}

func (p *Pool) release(at, buckets uint32) {
	if buckets != 0 {
		p.freed = append(p.freed, chain{linkOf(at), buckets})
	}
}
