// Package heap lays a table and its seats out in ordinary memory, so that tests
// can run the gate and the loop with no files, processes or real clocks.
package heap

import (
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// Regions stand for a run directory.
type Regions struct {
	Table      *layout.Table
	Annex      *layout.Annex
	Leases     *layout.Leases
	Arena      *arena.Arena
	ArenaBytes []byte
	Seats      [layout.Seats]*layout.Seat
	SeatBytes  [layout.Seats][]byte
}

// Units is the capacity of the table.
const Units = 12

// New returns small regions, whose state fill sets up as in loop.Create.
func New(ringSlots int, policy rule.Policy, fill func(*rule.Machine, *arena.Ledger) error) (*Regions, error) {
	sizes := arena.Sizes{Capacity: rule.Capacity{Units: Units, RingSlots: ringSlots, PoolBytes: 512 << 10}, EventSlots: 4096, RecordBytes: 256 << 10}
	return NewOfSizes(sizes, policy, fill)
}

// NewOfSizes is New, for regions of any size.
func NewOfSizes(sizes arena.Sizes, policy rule.Policy, fill func(*rule.Machine, *arena.Ledger) error) (r *Regions, err error) {
	shape, size := sizes.Shape(1)
	r = &Regions{}
	r.Table, err = layout.FormatTable(make([]byte, size), shape)
	if err != nil {
		return nil, err
	}
	r.Table.Options, r.ArenaBytes = layout.Leasing, make([]byte, sizes.Bytes())
	arena.MarkTable(r.Table)
	r.Arena, err = arena.Format(r.Table, r.ArenaBytes, sizes)
	if err != nil {
		return nil, err
	}
	r.Annex, err = layout.NewAnnex(layout.FormatSide(make([]byte, shape.AnnexSize()), &shape), &shape)
	if err != nil {
		return nil, err
	}
	r.Leases, err = layout.NewLeases(layout.FormatSide(make([]byte, shape.LeasesSize()), &shape), &shape)
	if err != nil {
		return nil, err
	}
	for k := range r.Seats {
		r.SeatBytes[k] = make([]byte, shape.SeatSize)
		r.Seats[k], err = layout.FormatSeat(r.SeatBytes[k], &shape)
		if err != nil {
			return nil, err
		}
	}
	return r, loop.Create(r.Arena, policy, zone.Load, fill)
}

// Start starts a daemon's loop, or starts it again.
func (r *Regions) Start(opt loop.Options) (*loop.Loop, error) {
	opt.Zones = zone.Load
	return loop.Attach(r.Table, r.Annex, r.Leases, r.Arena, r.Seats, opt)
}

// StartAt makes every ring empty at a position other than 0. No loop may have started.
func (r *Regions) StartAt(position uint64) {
	for k, seat := range r.Seats {
		for lapBefore := position - seat.Ring.Size(); lapBefore != position; lapBefore++ {
			seat.Ring.Commit(lapBefore, 0)
		}
		seat.Head, r.Arena.Ledger.Seats[k].Cursor = position, position
	}
}

// Of returns what the engine on seat k maps.
func (r *Regions) Of(k int) gate.Regions {
	return gate.Regions{Table: r.Table, Annex: r.Annex, Leases: r.Leases, Seat: r.Seats[k]}
}

// Peer is gate.Host's.
func (r *Regions) Peer(k int) *layout.Seat { return r.Seats[k] }

// Barrier is gate.Host's. One goroutine runs at a time, so it has nothing to do.
func (r *Regions) Barrier() {}
