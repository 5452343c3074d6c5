package layout

import (
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// The table and the seats are frozen, because the first release's clients work every
// offset out for themselves. Whatever has been added since lies in two files that those
// clients never open: the annex, which the daemon writes, and the leases, which the
// engines write. Both only ever grow at their ends, and a client takes any length that
// holds what it knows. So a further count, cap or notice needs no new version.

// SideVersion is the version of the annex and of the leases.
const SideVersion = 1

// An AnnexHeader is the daemon's continuation of the table's header. A section that is added
// later has its offset in one of the zero words that follow, and 0 means that there is none.
type AnnexHeader struct {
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
	Modify                    uint64 // a rule.Modify
	NextNotice                uint64 // every notice before this one is published; never 0 once a daemon has started
}

// PlanLead is how long before a planned limit an engine begins to honour it. The rule has one
// clock for all engines, so an event can meet the new limit though its own stamp is a little earlier.
const PlanLead = 10_000_000 // nanoseconds

// A ProgramAnnex continues a Program. Each part means something only under its bit in the flag.
type ProgramAnnex struct {
	// Under FlagPlanned, PlannedCeilings hold as well as the others once an event's stamp has
	// reached From, or the host's monotonic clock FromClock. Both have PlanLead taken off.
	From, FromClock int64
	_               [48]byte

	// Under FlagFurther, these are to the further counts what the table's are to the rest.
	Ceilings, Totals [Further]uint64
	_                [32]byte

	PlannedCeilings [Sums]uint64
}

// CapSteps is how many of a unit's caps, the present ones and those planned, an engine can see.
const CapSteps = 5

// A CapStep holds for the stamps before Until that no earlier step holds for. The last step holds
// for all the rest. If more changes are planned than there are steps, the last but one is the strictest of those that it stands for.
type CapStep struct {
	Until           int64
	Quantity, Value uint64 // NotStated is no cap
}

// NotStated is a figure that an order does not state, and a cap that is not set.
const NotStated = rule.NotStated

// Caps are one unit's, under FlagCapped. The daemon fills the copy that is not in use and then
// raises Version, so an engine never has to wait for it, nor for a daemon that died halfway.
type Caps struct {
	Version uint64 // its lowest bit chooses the copy; 0 if the unit has never had a cap
	Copies  [2][CapSteps]CapStep
	_       [8]byte
}

// An Annex is a view of the annex.
type Annex struct {
	*AnnexHeader
	Programs []ProgramAnnex
	Caps     []Caps // by unit
	// Clearances spare the usual order a look at the rest. They are by unit, and are kept under FlagCapped or FlagPlanned.
	// An order stamped after 0 and before Until meets no planned limit, and these caps. Load Until first: it is stored last.
	Clearances []CapStep
	Standings  []Standing // by unit
	Notices    []Notice   // a ring, by number
}

const annexProgramsAt = 4096

func (s *Shape) annexCapsAt() uint64 {
	return annexProgramsAt + (s.Capacity+1)*uint64(unsafe.Sizeof(ProgramAnnex{}))
}

func (s *Shape) annexClearancesAt() uint64 {
	return s.annexCapsAt() + (s.Capacity+1)*uint64(unsafe.Sizeof(Caps{}))
}

func (s *Shape) annexStandingsAt() uint64 {
	return (s.annexClearancesAt() + (s.Capacity+1)*uint64(unsafe.Sizeof(CapStep{})) + 127) &^ 127
}

func (s *Shape) annexNoticesAt() uint64 {
	return s.annexStandingsAt() + (s.Capacity+1)*uint64(unsafe.Sizeof(Standing{}))
}

// AnnexSize is the length of a new annex.
func (s *Shape) AnnexSize() int {
	return int(s.annexNoticesAt() + NoticesPerUnit*(s.Capacity+1)*uint64(unsafe.Sizeof(Notice{})))
}

// NewAnnex returns a view of mem, which must be the annex of a table with this shape.
func NewAnnex(mem []byte, s *Shape) (*Annex, error) {
	if len(mem) < s.AnnexSize() || SideTable(mem) != s.ID {
		return nil, ErrOtherTable
	}
	n := s.Capacity + 1
	return &Annex{
		AnnexHeader: (*AnnexHeader)(unsafe.Pointer(&mem[0])), Programs: array[ProgramAnnex](mem, annexProgramsAt, n),
		Caps: array[Caps](mem, s.annexCapsAt(), n), Clearances: array[CapStep](mem, s.annexClearancesAt(), n),
		Standings: array[Standing](mem, s.annexStandingsAt(), n), Notices: array[Notice](mem, s.annexNoticesAt(), NoticesPerUnit*n),
	}, nil
}

// Ceiling returns where the ceiling of one of a program's Sums lies.
func (a *Annex) Ceiling(t *Table, program uint32, count int) *uint64 {
	if count < Counts {
		return &t.Programs[program].Ceilings[count]
	}
	return &a.Programs[program].Ceilings[count-Counts]
}

// Total is Table.Total for any of a program's Sums.
func (a *Annex) Total(t *Table, program uint32, count int) *uint64 {
	if count < Counts {
		return t.Total(program, count)
	}
	return &a.Programs[program].Totals[count-Counts]
}

// FormatSide makes mem a new annex, leases or arena of a table with this shape.
func FormatSide(mem []byte, s *Shape) []byte {
	*(*uint64)(unsafe.Pointer(&mem[RegionHeaderSize])) = s.ID
	return mem
}

// SideTable returns the ID of the table that an annex, leases or an arena belong to.
func SideTable(mem []byte) uint64 { return *(*uint64)(unsafe.Pointer(&mem[RegionHeaderSize])) }
