// Package layout draws the shared regions that an engine sees. The C header's
// offsets are generated from it, and docs/internals/layout.md describes it.
//
// A run directory holds one table, which only the daemon writes, Seats seats, each
// of which only its engine writes, and the two files of annex.go. Words are little-endian, and
// positions, totals and ceilings wrap, so they are compared by signed difference.
// The daemon makes all of these files. It writes to a seat or the leases only to make them, or to wipe one that is damaged.
package layout

import (
	"errors"
	"sync/atomic"
	"unsafe"
)

// Version is the version of the table and of the seats.
const Version = 1

// RegionHeaderSize is the number of bytes at the start of each region that belong to package shm.
const RegionHeaderSize = 64

// Fixed sizes.
const (
	Seats       = 16
	Counts      = 6 // of a program, in the order of the Count constants
	Further     = 2 // counts that the table has no room for: trades, then notional
	Sums        = Counts + Further
	DeleteKinds = 3 // by rule.DeleteKind
	MaxUnits    = 1 << 20
	TotalStride = 64 // bytes from one counter's total to the next
	page        = 1 << 16

	minRingSlots, maxRingSlots = 8, 1 << 24
	flagsAt, ringAt            = 2 * 4096, 4096
)

// Header begins the table. Fields that change at different rates are 128 bytes apart.
type Header struct {
	_ [RegionHeaderSize]byte
	Shape

	// These seldom change.
	Deletes uint64 // the number of the latest delete request
	Units   uint64 // the highest unit number that has a name
	Active  uint64 // a bit for each seat that is attached
	Retired uint64 // not 0 once another table has taken this one's place
	MaxWait int64  // nanoseconds
	Options uint64
	Price   Price
	_       [64]byte

	Heartbeat int64  // the host's monotonic clock, when the daemon last came round
	Asleep    uint32 // a futex: 1 while the daemon sleeps
	_         [116]byte

	Seats [Seats]SeatStatus
}

// Shape is the part of the header that never changes. Offsets are in bytes from
// the start of a region.
type Shape struct {
	ID        uint64 // random; the table's seats carry it too
	Capacity  uint64 // units; every array has one more entry, since numbers start at 1
	RingSlots uint64

	FlagsAt, ProgramsAt, DeletesAt, NamesAt uint64
	// The total of each counter. They end the table, but for a tail that no engine reads.
	TotalsAt uint64

	RingAt, SumsAt, TalliesAt, SeatSize uint64 // in a seat
	_                                   [96]byte
}

// The bits of Header.Options.
const (
	FailOpen   = 1 << iota // accept an order that the daemon did not clear in time
	Pinned                 // the daemon spins on a core of its own
	CheckPrice             // Header.Price applies
	Leasing                // the daemon keeps the annex; the first release's clears this bit
)

// A SeatStatus is the daemon's side of a seat.
type SeatStatus struct {
	Cursor uint64 // every slot before this is counted, and its effects are published
	Seq    uint64 // the engine's sequence number in the last of them
	_      [112]byte

	Session uint64 // the last SeatHeader.Session that was dealt with; written last
	Refused uint64 // not 0 if that was refused, because another seat has the name, or this one holds another engine's fills
	Arrival uint64 // Header.Deletes when this name first came
	Acked   uint64 // the highest SeatHeader.Acked that is recorded

	Question uint64 // the last SeatHeader.Question that was answered; written last
	Answer   int64  // a unit's number, or one of the Answer constants
	// Latest is not before the stamp of any event that its engine sent before it had this ring.
	Latest int64
	_      [72]byte

	Name Name
}

// Used reports whether the seat has, or has had, an engine, so that it may hold tallies.
func (s *SeatStatus) Used() bool {
	return len(s.Name.Bytes()) > 0 || atomic.LoadUint64(&s.Session) != 0
}

// The answers that are not a unit.
const (
	AnswerBadName = -1 - iota
	AnswerGroup
	AnswerFull
	AnswerUnrecorded
)

// A Program is what the daemon allows one counting program.
type Program struct {
	// No breach is possible until a count's total passes its ceiling.
	Ceilings   [Counts]uint64
	LastDelete uint64 // the latest request for any of its units
	// Joined has a bit for each first-release client that uses the program. If there is
	// one, Users has a bit for each seat whose sends it must add up; if not, Users is 0.
	Users, Joined uint32
}

// Deletes holds a unit's latest delete request of each kind, or 0.
type Deletes [DeleteKinds]uint64

// A Name is its length, then its bytes.
type Name [128]byte

// Set stores s, which must fit.
func (n *Name) Set(s string) { n[0] = byte(copy(n[1:], s)) }

// Bytes returns the name, without a copy.
func (n *Name) Bytes() []byte { return n[1 : 1+min(int(n[0]), len(n)-1)] }

func (n *Name) String() string { return string(n.Bytes()) }

// A Table is a view of the table region.
type Table struct {
	*Header
	Flags    []uint64 // by unit
	Programs []Program
	Requests []Deletes // by unit
	Names    []Name    // by unit
	State    []byte    // from TotalsAt on
}

// NewShape lays out the regions for so many units.
func NewShape(id uint64, units, ringSlots int) Shape {
	s := Shape{ID: id, Capacity: uint64(units), RingSlots: uint64(ringSlots)}
	after := func(at uint64, each uintptr) uint64 { return at + ((s.Capacity+1)*uint64(each)+127)&^127 }
	s.FlagsAt = flagsAt
	s.ProgramsAt = after(s.FlagsAt, 8)
	s.DeletesAt = after(s.ProgramsAt, unsafe.Sizeof(Program{}))
	s.NamesAt = after(s.DeletesAt, unsafe.Sizeof(Deletes{}))
	s.TotalsAt = (after(s.NamesAt, unsafe.Sizeof(Name{})) + page - 1) &^ (page - 1)
	s.RingAt = ringAt
	s.SumsAt = s.RingAt + s.RingSlots*32
	s.TalliesAt = after(s.SumsAt, unsafe.Sizeof(SentSums{}))
	s.SeatSize = after(s.TalliesAt, unsafe.Sizeof(Tally{}))
	return s
}

var errShape = errors.New("its header is damaged")

// NewTable returns a view of mem, whose header it checks.
func NewTable(mem []byte) (*Table, error) {
	if len(mem) < int(unsafe.Sizeof(Header{})) {
		return nil, errShape
	}
	h := (*Header)(unsafe.Pointer(&mem[0]))
	s := h.Shape
	n := s.Capacity + 1
	if s.Capacity > MaxUnits || s.RingSlots < minRingSlots || s.RingSlots > maxRingSlots || s.RingSlots&(s.RingSlots-1) != 0 ||
		s != NewShape(s.ID, int(s.Capacity), int(s.RingSlots)) || s.TotalsAt+n*Counts*TotalStride > uint64(len(mem)) {
		return nil, errShape
	}
	return &Table{
		Header: h, Flags: array[uint64](mem, s.FlagsAt, n), Programs: array[Program](mem, s.ProgramsAt, n),
		Requests: array[Deletes](mem, s.DeletesAt, n), Names: array[Name](mem, s.NamesAt, n), State: mem[s.TotalsAt:],
	}, nil
}

// FormatTable writes the header of a new table in mem, and returns its view.
func FormatTable(mem []byte, s Shape) (*Table, error) {
	(*Header)(unsafe.Pointer(&mem[0])).Shape = s
	return NewTable(mem)
}

// Total returns at least everything that the daemon has read for one count of a program.
func (t *Table) Total(program uint32, count int) *uint64 {
	return (*uint64)(unsafe.Pointer(&t.State[(int(program)*Counts+count)*TotalStride]))
}

func array[T any](mem []byte, at, n uint64) []T {
	return unsafe.Slice((*T)(unsafe.Pointer(&mem[at])), n)
}
