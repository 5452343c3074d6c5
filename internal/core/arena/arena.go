// Package arena lays out the daemon's own part of the table: the state that a
// restarted daemon goes on from, and that status reads.
//
//	┌ rule's state ┬ ledger ┬ users ┬ baselines ┬ undo log ┬ events ┬ records ┬ trailer ┐
//	└────── under the undo log ─────┘
package arena

import (
	"errors"
	"fmt"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// Version is the version of the arena: its layout, and the meaning of the rule's state in
// it. Engines read only the counters' totals, so it can rise while layout.Version stays.
const Version = 1

const magic = "MWRPAREN"

// Sizes fixes the size of the table: the exchange's capacity, and the daemon's two queues.
type Sizes struct {
	rule.Capacity
	EventSlots, RecordBytes int // powers of two
}

// SizesFor adds the queues of a real daemon to a capacity. The events are half a
// second at 2 million a second.
func SizesFor(c rule.Capacity) Sizes {
	return Sizes{Capacity: c, EventSlots: 1 << 20, RecordBytes: 16 << 20}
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

// An Arena is a view of the daemon's part of a table.
type Arena struct {
	*Trailer
	Rule   []byte
	Ledger *Ledger
	Users  []uint16 // by program: a bit for each seat that has joined it
	// Baselines holds, by unit, the rejections that it had had when it was last open.
	Baselines []uint64
	Events    EventQueue
	Records   RecordQueue

	protected, undo []byte
}

type offsets struct{ ledger, users, baselines, undo, events, records, trailer, end int }

func (s Sizes) offsets() (o offsets) {
	after := func(at, size int) int { return (at + size + 127) &^ 127 }
	n := s.Units + 1
	o.ledger = after(0, s.StateBytes())
	o.users = after(o.ledger, int(unsafe.Sizeof(Ledger{})))
	o.baselines = after(o.users, 2*n)
	o.undo = after(o.baselines, 8*n)
	o.events = after(o.undo, undo.Size(s.UndoBytes()+2*(o.baselines-o.ledger)))
	o.records = after(o.events, s.EventSlots*int(unsafe.Sizeof(rule.Event{})))
	o.trailer = after(o.records, s.RecordBytes)
	o.end = o.trailer + int(unsafe.Sizeof(Trailer{}))
	return o
}

// Shape returns the shape of a table of these sizes, and its length in bytes.
func (s Sizes) Shape(id uint64) (layout.Shape, int) {
	shape := layout.NewShape(id, s.Units, s.RingSlots)
	return shape, int(shape.TotalsAt) + s.offsets().end
}

// Format readies the arena of a new table.
func Format(t *layout.Table, s Sizes) (*Arena, error) {
	v := trailerOf(t)
	v.Sizes, v.Magic, v.Version = s, [8]byte([]byte(magic)), Version
	return Open(t)
}

// ErrVersion is the cause of an error for an arena that another release made.
var ErrVersion = errors.New("it has another version")

var errDamaged = errors.New("the daemon's part of the table is damaged")

// Open returns a view of a table's arena.
func Open(t *layout.Table) (*Arena, error) {
	if len(t.State) < int(unsafe.Sizeof(Trailer{})) || len(t.State)%8 != 0 {
		return nil, errDamaged
	}
	v := trailerOf(t)
	if string(v.Magic[:]) != magic {
		return nil, errDamaged
	} else if v.Version != Version {
		return nil, fmt.Errorf("%w: %d in the daemon's part, where this program knows %d; use programs of one release", ErrVersion, v.Version, Version)
	}
	s, mem := v.Sizes, t.State
	valid := func(n int) bool { return n >= 4*rule.MaxBatch && n <= 1<<32 && n&(n-1) == 0 }
	if uint64(s.Units) != t.Capacity || s.PoolBytes < 0 || s.PoolBytes > len(mem) || !valid(s.EventSlots) || !valid(s.RecordBytes) || s.offsets().end != len(mem) {
		return nil, errDamaged
	}
	o := s.offsets()
	return &Arena{
		Trailer: v, Rule: mem[:s.StateBytes()], Ledger: (*Ledger)(unsafe.Pointer(&mem[o.ledger])),
		Users:     unsafe.Slice((*uint16)(unsafe.Pointer(&mem[o.users])), s.Units+1),
		Baselines: unsafe.Slice((*uint64)(unsafe.Pointer(&mem[o.baselines])), s.Units+1),
		Events:    EventQueue{v, unsafe.Slice((*rule.Event)(unsafe.Pointer(&mem[o.events])), s.EventSlots)},
		Records:   RecordQueue{v, mem[o.records:][:s.RecordBytes]},
		protected: mem[:o.baselines], undo: mem[o.undo:o.events],
	}, nil
}

// Log returns the undo log of the rule's state, the ledger and the users.
func (a *Arena) Log() *undo.Log { return undo.New(a.protected, a.undo) }

func trailerOf(t *layout.Table) *Trailer {
	return (*Trailer)(unsafe.Pointer(&t.State[len(t.State)-int(unsafe.Sizeof(Trailer{}))]))
}
