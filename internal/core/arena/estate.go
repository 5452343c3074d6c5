package arena

import (
	"errors"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// While the disk takes nothing, an arena is the only copy of the latest blocks and their records.
// So it outlives its table: this file hands what it holds on to the arena of the next.

// An Estate is the last commit of an arena whose table is gone or retired.
type Estate struct {
	*Arena
	Dump     []byte // of the rule's state
	Position uint64 // events applied
	// Units is the least capacity that can inherit it.
	Units int
}

// An Origin says which state directory an arena continues, and in which boot of the host it was made.
type Origin struct {
	StateID        [16]byte
	StateDir, Boot string
}

// Origin returns a's.
func (a *Arena) Origin() Origin { return Origin{a.StateID, Text(a.StateDir[:]), Text(a.Boot[:])} }

// OpenAlone returns a view of mem, which must be the arena of any table.
func OpenAlone(mem []byte) (*Arena, error) {
	v := endOf[Trailer](mem)
	if v == nil || v.Sizes.Units < 0 || v.Sizes.Units > layout.MaxUnits || v.Sizes.PoolBytes < rule.MinPoolBytes {
		return nil, errDamaged
	}
	return Open(mem, &layout.Shape{ID: layout.SideTable(mem), Capacity: uint64(v.Sizes.Units)})
}

// Estate returns a's last commit, with the checks that a restart makes. Nobody else may be writing a.
func (a *Arena) Estate(zones rule.Zones) (*Estate, error) {
	log := a.Log()
	if err := log.Rollback(); err != nil {
		return nil, err
	}
	m, err := rule.Attach(a.Rule, a.Sizes.Capacity, log, zones)
	if err != nil {
		return nil, err
	}
	m.Commit()
	a.RecordHead, a.RecordSeq = a.Ledger.RecordHead, a.Ledger.Records
	if !a.Records.Intact(a.RecordHead, a.RecordSeq) {
		return nil, errors.New("the queue of records is damaged")
	}
	return &Estate{a, m.Dump(nil), m.Stats().Position, m.UnitsNeeded()}, nil
}

// Bequeath gives a new arena everything but the rule's state, for which there is the Dump. The
// journal has the first so many events. No seat is attached in the new one, and its rings are empty.
func (e *Estate) Bequeath(to *Arena, journalled uint64) {
	*to.Ledger = *e.Ledger
	to.Ledger.Active = 0
	for k := range to.Ledger.Seats {
		to.Ledger.Seats[k].Cursor = 0
	}
	to.Roster.Reach = e.Roster.Reach
	for _, a := range e.Roster.InUse() {
		to.Roster.Put(to.Roster.Oldest(), a.State(), Tallies{})
	}
	for k := range to.Roster.Seated { // tallies begin again with the regions
		to.Roster.Seated[k].Found[TallySkipped] = to.Ledger.Seats[k].Skipped
	}
	to.Journal, to.EventsFrom, to.RecordTail = e.Journal, e.EventsFrom, e.RecordTail
	to.ClockBase, to.Stepped, to.Corrected = e.ClockBase, e.Stepped, e.Corrected
	to.Journalled, to.Seen, to.Alarms = min(e.Journalled, journalled), e.Seen, e.Alarms
	to.copyQueues(e.Arena, e.Position, func(i uint64) rule.Event { return e.Events.slots[i] })
}

// copyQueues copies from another arena what may not be on disk, and no more, so that the two
// together take little more memory than one. a's ledger and trailer say what that is. event reads a slot of the other's events.
func (a *Arena) copyQueues(from *Arena, position uint64, event func(i uint64) rule.Event) {
	slots, theirs := uint64(len(a.Events.slots)), uint64(from.Sizes.EventSlots)
	a.EventsFrom = max(a.EventsFrom, min(a.Journalled, position), position-min(position, slots, theirs))
	for p := a.EventsFrom; p < position && a.Journal != 0; p++ {
		a.Events.slots[p%slots] = event(p % theirs)
	}
	for at, size := a.RecordTail, a.Records.Size(); at != a.Ledger.RecordHead && at-a.RecordTail < size; at++ {
		a.Records.bytes[at%size] = from.Records.bytes[at%from.Records.Size()]
	}
}

// Save copies the arena in mem, through writeAt, to a file of its length that holds zeros but for the
// header of a region. It must be called between two rounds. The rule's state ends after so many bytes.
func Save(writeAt func([]byte, int64) (int, error), mem []byte, extent int) error {
	o := endOf[Trailer](mem).Sizes.offsets()
	for _, part := range [][2]int{{layout.RegionHeaderSize, min(o.rule+extent, o.ledger)}, {o.ledger, o.undo}, {o.events, o.end}} {
		if _, err := writeAt(mem[part[0]:part[1]], int64(part[0])); err != nil {
			return err
		}
	}
	return nil
}
