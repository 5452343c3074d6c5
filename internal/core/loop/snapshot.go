package loop

import (
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// A Snapshot is the state at one moment, taken without stopping the loop. Freeze
// and Thaw belong to the loop's thread; between them any other may call Copy.
type Snapshot struct {
	Position, Seq uint64
	Tables        string
	Seats         [layout.Seats]record.EngineState
	Away          []record.EngineState // the engines that have no seat, by when they lost it
	Reach         record.Reach

	changes *undo.Snapshot
	arena   *arena.Arena
	live    []byte
	copied  []byte
	dump    []byte
}

// NewSnapshot returns a snapshot that can be used again and again.
func (l *Loop) NewSnapshot() *Snapshot {
	// The buffers are as large as they may need to be, since growing them would leave garbage. Memory that is not touched costs nothing.
	size := len(l.arena.Rule)
	return &Snapshot{changes: l.log.NewSnapshot(l.arena.Sizes.FixedBytes() / 2), arena: l.arena, copied: make([]byte, size), dump: make([]byte, 0, size)}
}

// Freeze starts s.
func (l *Loop) Freeze(s *Snapshot) {
	s.Position, s.Seq, s.Tables = l.m.Stats().Position, l.ledger.Records, arena.Text(l.ledger.Tables[:])
	for k := range l.feeds {
		s.Seats[k] = l.feeds[k].engineState()
	}
	s.Away, s.Reach = nil, l.arena.Roster.Reach
	for _, a := range l.arena.Roster.InUse() {
		s.Away = append(s.Away, a.State())
	}
	s.live = l.arena.Rule[:min(l.m.Extent(), len(l.arena.Rule))]
	l.log.Freeze(s.changes)
}

// Copy copies the state as it changes. Dump repairs whatever changed meanwhile.
func (s *Snapshot) Copy() {
	s.copied = s.copied[:len(s.live)]
	cpu.CopyUnsynced(s.copied, s.live)
}

// Thaw lets the loop forget its changes again.
func (l *Loop) Thaw() { l.log.Thaw() }

// Dump returns the rule's state as it was at Freeze, or false if too much changed
// before Thaw. It readies s for its next use, which overwrites the dump.
func (s *Snapshot) Dump() ([]byte, bool) {
	defer s.changes.Reset()
	if !s.changes.Repair(s.copied) {
		return nil, false
	}
	s.dump = rule.NewView(s.copied, s.arena.Sizes.Capacity).Dump(s.dump[:0])
	return s.dump, true
}
