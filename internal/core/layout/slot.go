package layout

// A ring slot is four words:
//
//	A  the engine's timestamp, in Unix nanoseconds
//	B  the engine's sequence number
//	C  contra << 32 | unit
//	D  stamp << 48 | marks << 40 | count << 32 | amount
const (
	SlotCountShift = 32
	SlotMarksShift = 40
	MaxAmount      = 1_000_000_000
)

// The values of a slot's count. An order's is its book, and a fill's is
// CountContracts plus its book.
const (
	CountOrders       = 0
	CountContracts    = 3
	CountCurtailments = 5
	// CountJoin is no event: the engine is about to use the unit's program.
	CountJoin = 7
)

// A slot's marks.
const (
	MarkLate   = 1 << iota // its time may be earlier than that of the slot before
	MarkRemote             // it happened on another host
)

// CounterOf returns which of its program's counts a slot's count adds to, for a
// unit with this flag.
func CounterOf(count, flag uint64) uint64 {
	switch {
	case count < CountContracts:
		return count & BooksOf(flag)
	case count < CountCurtailments:
		return CountContracts + (count-CountContracts)&BooksOf(flag)
	}
	return CountCurtailments
}
