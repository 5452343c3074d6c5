package store

import (
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// A Source is the running daemon, as the recorder sees it. Its queues are in
// shared memory, so after a kill a new recorder finds them as they were, and may
// be offered what it has already written.
type Source interface {
	// Position returns the number of events applied, ever. Every record with an
	// earlier Position, and every trigger and warning at this one, is already in Records.
	Position() uint64
	// Events copies into buf the events that follow the first from, and allocates
	// nothing. start is above from if the daemon has overwritten some: a gap.
	Events(from uint64, buf []rule.Event) (start uint64, n int)
	// Records returns up to limit queued records whose Seq is above after, in order.
	Records(after uint64, limit int) []record.Record
	// Release lets the daemon drop the records up to seq, which are synced.
	Release(seq uint64)
	// Checkpoint returns the state at one moment, without stopping the daemon.
	// It can fail while the daemon is very busy; try again later.
	Checkpoint() (*Checkpoint, error)
	// Alarm raises the named alarm, or clears it if detail is empty. It is cheap
	// if that changes nothing.
	Alarm(name, detail string)
}

// The alarms that the recorder raises.
const (
	AlarmDisk       = "disk"        // a write or a sync failed
	AlarmJournalGap = "journal-gap" // events are missing; cleared by the checkpoint after the gap
	// AlarmAuditGap says that the audit log has lost records, or has damage that could not be mended.
	AlarmAuditGap = "audit-gap"
	// AlarmStateChanged says that files of the state directory were deleted or replaced under the daemon.
	AlarmStateChanged = "state-changed"
)

// A Checkpoint is everything that a daemon needs to go on from one moment.
type Checkpoint struct {
	Position uint64 // events applied
	Seq      uint64 // the last audit record that it reflects
	Tables   string // record.Record.Tables, as last recorded
	Seats    [layout.Seats]record.EngineState
	Away     []record.EngineState // the engines that have no seat, by when they lost it
	Reach    record.Reach
	Rule     []byte // rule.View.Dump; a Source may overwrite it at its next Checkpoint
}
