package layout

import (
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/ring"
)

// A ring slot is four words:
//
//	A  the engine's timestamp, in Unix nanoseconds
//	B  the engine's sequence number
//	C  (contra << 32) | unit
//	D  (stamp << 48) | (marks << 40) | (count << 32) | amount
//
// On a little-endian processor these are, byte for byte, a rule.Event: A is Time, B is
// Seq, C is Unit and Contra, and D is Amount, Count, Marks and, in the stamp's place,
// Seat. The daemon depends on that to read a ring with no decoding. AsSlots is the only
// place that uses it, and TestASlotIsAnEvent holds rule.Event to it. Engines are built
// apart from the daemon, so it is the event that must follow the slot.
const (
	SlotCountShift = 32
	SlotMarksShift = 40
	SlotStampShift = 48
	MaxAmount      = 1_000_000_000
)

// The values of a slot's count. An order's is its book, and a fill's is CountContracts
// plus its book. Those of events are the numbers of the rule's counts.
const (
	CountOrders       = 0
	CountContracts    = 3
	CountCurtailments = 5
	// CountJoin is no event: a first-release client is about to use the unit's program.
	CountJoin = 7
)

// AsSlots returns the memory of a batch of events as ring slots. A slot that is read
// into it has lost its stamp, so the event's Seat is 0.
func AsSlots(events *[rule.MaxBatch]rule.Event) *[rule.MaxBatch]ring.Message {
	return (*[rule.MaxBatch]ring.Message)(unsafe.Pointer(events))
}

// This compiles only while an event is as large as a slot.
var _ [ring.SlotSize]byte = [unsafe.Sizeof(rule.Event{})]byte{}

// A slot's marks.
const (
	MarkLate   = 1 << iota // its time may be earlier than that of the slot before
	MarkRemote             // it happened on another host
	MarkEarly              // an order that was stamped and sent before the start of counting, and so must not count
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
