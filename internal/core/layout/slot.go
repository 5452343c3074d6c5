package layout

import (
	"sync/atomic"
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
// On a little-endian processor these are, byte for byte, the start of a rule.Event: A is Time, B is
// Seq, C is Unit and Contra, and D is Amount, Count, Marks and, in the stamp's place,
// Seat. The daemon depends on that to read a ring with no decoding. ReadEvents is the only
// place that uses it, and TestASlotIsAnEvent holds rule.Event to it. Engines are built
// apart from the daemon, so it is the event that must follow the slot.
const (
	SlotCountShift = 32
	SlotMarksShift = 40
	SlotStampShift = 48
	MaxAmount      = 1_000_000_000
	MaxValue       = rule.MaxValue
)

// The values of a slot's count. An order's is its book, and a fill's is CountContracts
// plus its book. Those of events are the numbers of the rule's counts.
const (
	CountOrders       = 0
	CountContracts    = 3
	CountCurtailments = 5
	// CountJoin is no event: a first-release client is about to use the unit's program.
	CountJoin = 7
	// CountKill is no event either: the member has killed the unit. Its amount is a rule.Action, and it has no contra, and no mark but MarkLate.
	CountKill = 8
)

// IsKillAction reports whether a slot's amount is an action that a member's kill can have.
func IsKillAction(amount uint32) bool {
	return amount >= uint32(rule.Block) && amount <= uint32(rule.DeleteAndBlock) || amount == uint32(rule.RemoveQuotes)
}

// The further counts, as places among a program's Sums.
const (
	SumTrades = Counts + iota
	SumNotional
)

// IsFill reports whether a slot's count is that of a fill.
func IsFill(count uint64) bool { return count-CountContracts < CountCurtailments-CountContracts }

// ReadEvents copies the published slots from pos on into events, up to the end of the lap, and returns
// how many. A slot loses its stamp, so each event's Seat is 0. Its Value is left as it was.
func (s *Seat) ReadEvents(pos uint64, events []rule.Event) int {
	slots, stamp := s.Lap(pos)
	events, stamp = events[:min(len(events), len(slots))], stamp+(1<<SlotStampShift)
	slots = slots[:len(events)]
	for i := range events {
		slot := &slots[i]
		d := atomic.LoadUint64(&slot.D) ^ stamp // pairs with the store in gate's publish
		if d>>SlotStampShift != 0 {
			return i
		}
		into := (*ring.Message)(unsafe.Pointer(&events[i]))
		into.A, into.B, into.C, into.D = slot.A, slot.B, slot.C, d
	}
	return len(events)
}

// This compiles only while a slot ends where an event's value begins.
var _ [ring.SlotSize]byte = [unsafe.Offsetof(rule.Event{}.Value)]byte{}

// A slot's marks.
const (
	MarkLate   = 1 << iota // its time may be earlier than that of the slot before
	MarkRemote             // it happened on another host
	MarkEarly              // an order that was stamped and sent before the start of counting, and so must not count
	MarkStated             // an order that was held against the caps, or a fill whose value is in Leases.Values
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
