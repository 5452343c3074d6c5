package counters

// An entry is one word of a Set's queue. It has a time only as a gap from the entry
// before it, so a queue can be walked in both directions. There are three forms:
//
//	plain   0 │ gap, 24 bits │ amount, 15 bits │ sum, 24 bits
//	large  10 │ amount, 38 bits                │ sum, 24 bits    its gap is 0
//	pause  11 │ gap, 62 bits                                     it belongs to sum 0
//
// So an addition takes one word, or two if it is large or follows 16 ms with none.
// The word 0 does nothing, and fills a bucket that is ended early.
const (
	sumBits, amountBits, gapBits = 24, 15, 24

	maxSums        = (1 << sumBits) - 1
	maxPlainAmount = (1 << amountBits) - 1
	maxPlainGap    = (1 << gapBits) - 1
	maxLargeAmount = (1 << (62 - sumBits)) - 1

	largeForm = 2 << 62
	pauseForm = 3 << 62
)

func plainEntry(gap uint64, i uint32, amount uint64) uint64 {
	return (gap << (sumBits + amountBits)) | (amount << sumBits) | uint64(i)
}

func largeEntry(i uint32, amount uint64) uint64 { return largeForm | (amount << sumBits) | uint64(i) }

func pauseEntry(gap uint64) uint64 { return pauseForm | gap }

// mostIn returns the largest amount that an entry of e's form can hold.
func mostIn(e uint64) uint64 {
	if e < largeForm {
		return maxPlainAmount
	}
	return maxLargeAmount
}

func split(e uint64) (gap int64, i uint32, amount uint64) {
	switch {
	case e < largeForm:
		return int64(e >> (sumBits + amountBits)), uint32(e & maxSums), (e >> sumBits) & maxPlainAmount
	case e < pauseForm:
		return 0, uint32(e & maxSums), (e >> sumBits) & maxLargeAmount
	}
	return int64(e &^ pauseForm), 0, 0
}

// A Set's bucket begins with three words, and the rest are entries. The first is the
// pool's link. A bucket is known by the index of that word, and 0 means none.
const (
	timeWord   = 1 // the time that the first entry's gap counts from
	eraWord    = 2 // the Set's era when the bucket was begun
	firstEntry = 3

	bucketEntries = bucketWords - firstEntry
)

// bucketBefore returns the bucket of the entry before position at. A position at
// the very end of a bucket is the same number as the next bucket in memory.
func bucketBefore(at uint32) uint32 { return linkOf(at - 1) }

// endOf returns the position after the last entry in bucket b, of a queue that ends at tail.
func endOf(b, tail uint32) uint32 {
	if b == bucketBefore(tail) {
		return tail
	}
	return b + bucketWords
}
