package layout

import (
	"errors"
	"math/bits"
	"strings"
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/ring"
)

// SeatHeader begins a seat. The daemon writes Table when it makes the seat, and
// the engine everything else.
type SeatHeader struct {
	_     [RegionHeaderSize]byte
	Table uint64 // Shape.ID
	_     [56]byte

	// Head is past every slot that is staged. Only the last of them can be unpublished.
	Head uint64
	_    [120]byte

	// The daemon looks at these from time to time.
	Session  uint64 // changed at each open, after Name
	Question uint64 // changed for each look-up, after Asked
	Acked    uint64 // every delete request up to this one is carried out
	// NextNotice is the first that the engine has not dealt with, or 0 if it has no place among them. Only its next process reads it.
	NextNotice uint64
	_          [96]byte

	Waits, Timeouts uint64
	FailedOpen      uint64
	Rejected        [Reasons]uint64
	// Deferring is 1 while a Tally may hold amounts, or the leases a kill, that the ring had no room for.
	Deferring   uint64
	DeferredSeq uint64 // the sequence number of the last of them
	Duplicates  uint64 // events that were not counted, because their numbers had been
	NotResent   uint64 // those of them that were stamped after the last one that was counted
	Capped      uint64 // orders that were above a cap, one for each side; they are among ReasonOther too
	Unmodified  uint64 // modifications that were rejected
	_           [8]byte

	Intent Intent
	// FurtherIntent goes with the Intent's cells, if a client that sets SessionLeases wrote them.
	FurtherIntent [2]DeferredFills
	_             [24]byte

	Name  Name // the engine's
	Asked Name // a unit's
}

// ResendLead is how far a resent event's stamp may be after that of the last one counted, since an engine's stamps may be a little out of order.
const ResendLead = 10_000_000 // nanoseconds

// Owes reports whether the seat holds fills that its ring had no room for.
func (h *SeatHeader) Owes() bool {
	return atomic.LoadUint64(&h.Deferring) == 1 || atomic.LoadUint64(&h.Intent.Set) == 1
}

// An Intent makes a change to the amounts deferred all or nothing. While Set is 1,
// whoever opens the seat carries it out again, if the ring has reached Head.
type Intent struct {
	Set   uint64
	Head  uint64
	Seq   uint64
	Cells [2]struct{ Index, Value uint64 } // Index is unit × Counts + count
}

// The reasons under which rejections are tallied.
const (
	ReasonLimit = iota
	ReasonKill
	ReasonUnavailable
	ReasonPrice
	ReasonQuote // a quote, whatever the cause
	ReasonOther // an open unit: the other side of its cross was not, a delete was pending, or the order was above a cap
	Reasons
)

// A SentSums is what an engine has sent or leased for one program.
type SentSums struct {
	Key     uint64 // private to the first release's clients
	Counts  [Counts]Sent
	Further [Further]uint64 // as Sent.Sent; the first release's clients add nothing to them
	_       [8]byte
}

// Sent returns the sum for one of a program's Sums.
func (s *SentSums) Sent(count int) *uint64 {
	if count < Counts {
		return &s.Counts[count].Sent
	}
	return &s.Further[count-Counts]
}

// Sent is one count of a SentSums. Other engines read Sent, which never goes back. Bound is as Key.
type Sent struct{ Sent, Bound uint64 }

// A Tally is what an engine has refused, or held back, for one unit.
type Tally struct {
	Rejected     [Reasons]uint64
	Deferred     [Counts]uint64 // by a slot's count
	DeferredTime int64          // of the oldest
	Fills        DeferredFills
}

// DeferredFills is what the further counts need to know of the contracts that are deferred. It is kept
// only under FlagFurther, and means nothing while no contracts are.
type DeferredFills struct {
	Trades [2]uint64 // by book
	Value  uint64
}

// A Seat is a view of a seat region.
type Seat struct {
	*SeatHeader
	Ring    ring.Ring
	Slots   []byte     // the ring's memory
	Sums    []SentSums // by program
	Tallies []Tally    // by unit
}

// Lap returns the slots from pos to the end of its lap, and the stamp that they bear until
// they are published, in its place in a slot's last word. It is one less than their own.
func (s *Seat) Lap(pos uint64) (slots []ring.Message, stamp uint64) {
	size := s.Ring.Size()
	return array[ring.Message](s.Slots, 0, size)[pos&(size-1):], (pos >> bits.TrailingZeros64(size)) << SlotStampShift
}

// IsEngineName reports whether s is 1 to 63 letters, digits, dots, dashes and underscores.
func IsEngineName(s string) bool {
	const allowed = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789.-_"
	return s != "" && len(s) < 64 && strings.Trim(s, allowed) == ""
}

// ErrOtherTable reports a seat that is left from another table.
var ErrOtherTable = errors.New("it belongs to another table")

// NewSeat returns a view of mem, which must be a seat of a table with this shape.
func NewSeat(mem []byte, s *Shape) (*Seat, error) {
	if uint64(len(mem)) != s.SeatSize || (*SeatHeader)(unsafe.Pointer(&mem[0])).Table != s.ID {
		return nil, ErrOtherTable
	}
	r, err := ring.New(mem[s.RingAt:s.SumsAt])
	if err != nil {
		return nil, err
	}
	return &Seat{
		SeatHeader: (*SeatHeader)(unsafe.Pointer(&mem[0])), Ring: r, Slots: mem[s.RingAt:s.SumsAt],
		Sums: array[SentSums](mem, s.SumsAt, s.Capacity+1), Tallies: array[Tally](mem, s.TalliesAt, s.Capacity+1),
	}, nil
}

// FormatSeat writes the header of a new seat in mem, and returns its view.
func FormatSeat(mem []byte, s *Shape) (*Seat, error) {
	(*SeatHeader)(unsafe.Pointer(&mem[0])).Table = s.ID
	return NewSeat(mem, s)
}
