package layout

import "unsafe"

// The table and the seats are frozen, because the first release's clients work every
// offset out for themselves. Whatever has been added since lies in two files that those
// clients never open: the annex, which the daemon writes, and the leases, which the
// engines write. Both only ever grow at their ends, and a client takes any length that
// holds what it knows. So a further count, cap or notice needs no new version.

// SideVersion is the version of the annex and of the leases.
const SideVersion = 1

// An Annex is the daemon's continuation of the table's header. A section that is added
// later has its offset in one of the zero words that follow, and 0 means that there is none.
type Annex struct {
	_     [RegionHeaderSize]byte
	Table uint64 // Shape.ID
	_     [184]byte

	// Epoch is a CallWord with the latest epoch. It is stored after the flags that carry it.
	// It, LeaseHeader.Recalls and a seat's Head are at different offsets in their pages, because
	// a processor makes a load wait for an earlier store that has the same low twelve bits.
	Epoch uint64
	// An order may bear MarkEarly while its stamp is before CountFrom and the host's monotonic
	// clock is before CountFromClock. CountFrom is 0 once orders count.
	CountFrom, CountFromClock int64
}

// AnnexSize is the length of a new annex.
const AnnexSize = 4096

// NewAnnex returns a view of mem, which must be the annex of a table with this shape.
func NewAnnex(mem []byte, s *Shape) (*Annex, error) {
	if len(mem) < AnnexSize || SideTable(mem) != s.ID {
		return nil, ErrOtherTable
	}
	return (*Annex)(unsafe.Pointer(&mem[0])), nil
}

// FormatSide makes mem a new annex, leases or arena of a table with this shape.
func FormatSide(mem []byte, s *Shape) []byte {
	*(*uint64)(unsafe.Pointer(&mem[RegionHeaderSize])) = s.ID
	return mem
}

// SideTable returns the ID of the table that an annex, leases or an arena belong to.
func SideTable(mem []byte) uint64 { return *(*uint64)(unsafe.Pointer(&mem[RegionHeaderSize])) }
