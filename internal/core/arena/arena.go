// Package arena lays out the daemon's own region: the state that a restarted
// daemon goes on from, and that status reads.
//
//	┌ header ┬ rule's state ┬ ledger ┬ users ┬ roster ┬ baselines ┬ unstated ┬ cancels ┬ undo log ┬ events ┬ records ┬ trailer ┐
//	         └────────── under the undo log ─────────┘
package arena

import (
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// Version is the version of the arena: its layout, and the meaning of the rule's
// state in it. No engine reads it, so it can rise while layout.Version stays.
const Version = 2

// headerBytes begin the arena. They are those of any side file, and keep the rest aligned.
const headerBytes = 4096

// Sizes fixes the size of the regions: the exchange's capacity, and the daemon's two queues.
type Sizes struct {
	rule.Capacity
	EventSlots, RecordBytes int // powers of two
}

// SizesFor adds the queues of a real daemon to a capacity. The events are half a
// second at 2 million a second.
func SizesFor(c rule.Capacity) Sizes {
	return Sizes{Capacity: c, EventSlots: fault.Smaller(1 << 20), RecordBytes: fault.Smaller(16 << 20)}
}

// A Ledger is what commits together with the rule's state.
type Ledger struct {
	Records    uint64 // the last audit record's number
	RecordHead uint64 // bytes ever queued
	Lost       uint64 // records that found the queue full
	Active     uint64 // a bit for each seat that is attached

	Tables [64]byte // record.Record.Tables, as last recorded
	Seats  [layout.Seats]SeatState
}

// A SeatState is the daemon's account of one engine.
type SeatState struct {
	Progress
	Arrival, Acked uint64
	_              [16]byte
	Name           layout.Name
}

// Progress is the part of a Seat that each batch changes: one chunk of the undo log.
type Progress struct {
	Cursor  uint64
	Seq     uint64
	Last    int64  // the latest time given to one of its events
	Skipped uint64 // slots that held garbage
}

// An Arena is a view of the daemon's region.
type Arena struct {
	*Trailer
	Rule   []byte
	Ledger *Ledger
	Users  []uint16 // by program: a bit for each seat that has joined it
	Roster *Roster
	// Baselines holds, by unit, the rejections that it had had when it was last open.
	Baselines []uint64
	// Unstated holds, by unit, the calls that escaped one of its limits because they stated no size or value.
	Unstated []Unstated
	// Cancels holds, by unit, what has become of its latest delete request of each kind.
	Cancels [][layout.DeleteKinds]Cancel
	Events  EventQueue
	Records RecordQueue

	protected, undo []byte
}

// Unstated counts one unit's events since the regions were made. A cross or a fill counts for each side.
type Unstated struct{ Orders, Fills uint64 }

type offsets struct{ rule, ledger, users, roster, baselines, unstated, cancels, undo, events, records, trailer, end int }

func (s Sizes) offsets() offsets {
	return s.offsetsOf(parts{
		header: headerBytes, state: s.StateBytes(), undo: s.UndoBytes(),
		roster: unsafe.Sizeof(Roster{}), unstated: unsafe.Sizeof(Unstated{}), cancels: layout.DeleteKinds * unsafe.Sizeof(Cancel{}),
		event: unsafe.Sizeof(rule.Event{}), trailer: unsafe.Sizeof(Trailer{}),
	})
}

// parts are the sizes that have differed between releases.
type parts struct {
	header, state, undo                       int
	roster, unstated, cancels, event, trailer uintptr
}

func (s Sizes) offsetsOf(size parts) (o offsets) {
	after := func(at, size int) int { return (at + size + 127) &^ 127 }
	n := s.Units + 1
	o.rule = size.header
	o.ledger = after(o.rule, size.state)
	o.users = after(o.ledger, int(unsafe.Sizeof(Ledger{})))
	o.roster = after(o.users, 2*n)
	o.baselines = after(o.roster, int(size.roster))
	o.unstated = after(o.baselines, 8*n)
	o.cancels = after(o.unstated, n*int(size.unstated))
	o.undo = after(o.cancels, n*int(size.cancels))
	o.events = after(o.undo, undo.Size(size.undo+2*(o.baselines-o.ledger)))
	o.records = after(o.events, s.EventSlots*int(size.event))
	o.trailer = after(o.records, s.RecordBytes)
	o.end = o.trailer + int(size.trailer)
	return o
}

// Bytes returns the length of an arena of these sizes.
func (s Sizes) Bytes() int { return s.offsets().end }

// fit reports whether s could be the sizes of an arena of this length, for this table.
func (s Sizes) fit(t *layout.Shape, length int) bool {
	valid := func(n int) bool { return n >= 4*rule.MaxBatch && n <= 1<<32 && n&(n-1) == 0 }
	return uint64(s.Units) == t.Capacity && s.PoolBytes >= 0 && s.PoolBytes <= length && valid(s.EventSlots) && valid(s.RecordBytes)
}

// Format makes mem, which is s.Bytes() long, a new arena of a table.
func Format(t *layout.Table, mem []byte, s Sizes) (*Arena, error) {
	endOf[Trailer](layout.FormatSide(mem, &t.Shape)).Sizes = s
	return Open(mem, &t.Shape)
}

// Open returns a view of mem, which must be the arena of a table with this shape.
func Open(mem []byte, t *layout.Shape) (*Arena, error) {
	v := endOf[Trailer](mem)
	switch {
	case v == nil || !v.Sizes.fit(t, len(mem)) || v.Sizes.Bytes() != len(mem):
		return nil, errDamaged
	case layout.SideTable(mem) != t.ID:
		return nil, layout.ErrOtherTable
	}
	o := v.Sizes.offsets()
	a := o.view(mem, v)
	a.Roster = (*Roster)(unsafe.Pointer(&mem[o.roster]))
	a.Unstated = unsafe.Slice((*Unstated)(unsafe.Pointer(&mem[o.unstated])), v.Sizes.Units+1)
	a.Cancels = unsafe.Slice((*[layout.DeleteKinds]Cancel)(unsafe.Pointer(&mem[o.cancels])), v.Sizes.Units+1)
	a.Events = EventQueue{v, unsafe.Slice((*rule.Event)(unsafe.Pointer(&mem[o.events])), v.Sizes.EventSlots)}
	return a, nil
}

// view has only the parts that the first release had in the same form.
func (o offsets) view(mem []byte, v *Trailer) *Arena {
	s := v.Sizes
	return &Arena{
		Trailer: v, Rule: mem[o.rule:o.ledger], Ledger: (*Ledger)(unsafe.Pointer(&mem[o.ledger])),
		Users:     unsafe.Slice((*uint16)(unsafe.Pointer(&mem[o.users])), s.Units+1),
		Baselines: unsafe.Slice((*uint64)(unsafe.Pointer(&mem[o.baselines])), s.Units+1),
		Records:   RecordQueue{v, mem[o.records:][:s.RecordBytes]},
		protected: mem[o.rule:o.baselines], undo: mem[o.undo:o.events],
	}
}

// Log returns the undo log of the rule's state, the ledger, the users and the roster.
func (a *Arena) Log() *undo.Log { return undo.New(a.protected, a.undo) }
