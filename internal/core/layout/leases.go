package layout

import "unsafe"

// LeaseHeader begins the leases. gate/handshake.go says what they are for.
type LeaseHeader struct {
	_     [RegionHeaderSize]byte
	Table uint64 // Shape.ID
	_     [312]byte

	Recalls uint64 // a CallWord: how many have begun, of all programs; any engine writes it
}

// CallShift is where a CallWord has its number.
const CallShift = 32

// CallWord returns a word that calls leases in. Its number rises by one for each program
// whose leases end, and it names the last of them, which spares an engine a search.
func CallWord(number uint64, program uint32) uint64 { return (number << CallShift) | uint64(program) }

// A Recall numbers the recalls of one program's leases. Any engine writes it.
type Recall struct {
	Begun uint32 // no event that looks after this one began can spend an earlier lease
	Done  uint32 // and each event that looked before it can be seen in its ring
}

// After the header come rows, each as long as two bytes for every program. An array of
// wider words takes several. The credits are by count and then by seat. After the rows
// come each seat's values, then what each has carried out, and then its deferred kills.
const (
	LeasedCounts = CountCurtailments // orders and contracts

	rowsAt     = 4096
	untilRow   = 4
	creditsRow = untilRow + 2*Seats
	furtherRow = creditsRow + LeasedCounts*Seats
	leaseRows  = furtherRow + 4*Further*Seats
)

// ValueSet is added to each word of Leases.Values, so that one which was wiped is not taken for a value of 0.
const ValueSet = 1 << 63

// ValueOf returns the value in a word of Leases.Values, or false if the word holds none.
func ValueOf(word uint64) (uint64, bool) {
	if word-ValueSet > MaxValue {
		return 0, false
	}
	return word - ValueSet, true
}

// SessionLeases is set in the Session of an engine that keeps to the leases. The first
// release's clients clear it.
const SessionLeases = 1 << 63

// Leases is a view of the leases. Each array is by program, unless it says otherwise.
type Leases struct {
	*LeaseHeader
	Programs []Recall
	// Until is the number of the recall that ends a seat's leases. Only its engine writes it.
	Until [Seats][]uint32
	// Credits is what a seat has left of each lease, by a slot's count. Only its engine writes it.
	Credits [Seats][LeasedCounts][]uint16
	// FurtherCredits is the same for the further counts.
	FurtherCredits [Seats][Further][]uint64
	// Values lies beside each seat's ring, with a word for each slot. A fill that bears MarkStated has its value
	// there. That is stored before the slot is staged, so the one store that publishes a fill publishes both.
	Values [Seats][]uint64
	// CarriedOut is by unit: the latest delete request of each kind that a seat's engine acknowledged by itself. Only that engine uses it.
	CarriedOut [Seats][]Deletes
	// DeferredKills is by unit, and then as a Standing: the action of a member's kill that a seat's ring had no room for.
	// Only its engine uses it, and it means something only while the seat is Deferring.
	DeferredKills [Seats][][2]uint16
}

// leaseRow returns the offset of a row.
func (s *Shape) leaseRow(row int) uint64 {
	return rowsAt + uint64(row)*((2*(s.Capacity+1)+127)&^127)
}

// LeasesSize is the length of new leases.
func (s *Shape) LeasesSize() int { return int(s.deferredKillsAt(Seats)) }

func (s *Shape) valuesAt(seat int) uint64 { return s.leaseRow(leaseRows) + uint64(seat)*8*s.RingSlots }

func (s *Shape) carriedOutAt(seat int) uint64 {
	return s.valuesAt(Seats) + uint64(seat)*(s.Capacity+1)*uint64(unsafe.Sizeof(Deletes{}))
}

func (s *Shape) deferredKillsAt(seat int) uint64 {
	return s.carriedOutAt(Seats) + uint64(seat)*(s.Capacity+1)*uint64(unsafe.Sizeof([2]uint16{}))
}

// NewLeases returns a view of mem, which must be the leases of a table with this shape.
func NewLeases(mem []byte, s *Shape) (*Leases, error) {
	if len(mem) < s.LeasesSize() || SideTable(mem) != s.ID {
		return nil, ErrOtherTable
	}
	n := s.Capacity + 1
	l := &Leases{LeaseHeader: (*LeaseHeader)(unsafe.Pointer(&mem[0])), Programs: array[Recall](mem, s.leaseRow(0), n)}
	for k := range Seats {
		l.Until[k] = array[uint32](mem, s.leaseRow(untilRow+2*k), n)
		for count := range LeasedCounts {
			l.Credits[k][count] = array[uint16](mem, s.leaseRow(creditsRow+count*Seats+k), n)
		}
		for count := range Further {
			l.FurtherCredits[k][count] = array[uint64](mem, s.leaseRow(furtherRow+4*(count*Seats+k)), n)
		}
		l.Values[k] = array[uint64](mem, s.valuesAt(k), s.RingSlots)
		l.CarriedOut[k] = array[Deletes](mem, s.carriedOutAt(k), n)
		l.DeferredKills[k] = array[[2]uint16](mem, s.deferredKillsAt(k), n)
	}
	return l, nil
}
