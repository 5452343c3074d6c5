// Package loop is the daemon's hot thread, over plain memory: it reads the rings,
// runs the rule and publishes the result. Package daemon gives it files, a core and
// a disk; the simulation gives it a heap.
//
// Work is done in rounds, and a round is all or nothing. Step is one: read it
// first, then gather.go for what goes in and publish.go for what comes out.
package loop

import (
	"errors"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// A Loop belongs to one thread. Others may read only its Health.
type Loop struct {
	m      *rule.Machine
	log    *undo.Log
	table  *layout.Table
	annex  *layout.Annex
	leases *layout.Leases // only its values are read
	arena  *arena.Arena
	ledger *arena.Ledger

	feeds  [layout.Seats]feed
	polled []*feed // those that are attached and can be read
	moved  uint32  // a bit for each feed whose progress this round changes
	merged [rule.MaxBatch]rule.Event
	clock  clock

	journal bool
	entry   []byte
	told    int    // how many of this round's triggers are queued
	queued  bool   // this round has saved the ledger's first chunk
	named   uint32 // units whose names are published
	oldest  int64  // the time of the last batch's first event, until Sent is asked for it

	nextNotice     uint64   // as this round will commit it
	shut           []uint32 // the units of this round's programs whose flags were, or now are, shut
	repeatsSpentTo []int64  // by unit, on the monotonic clock: each member's kill that changed nothing adds repeatEvery
	lastKill       uint64   // the last record that any member's kill made

	extras     uint64 // those that any flag has had
	resummed   bool   // this command has changed which sums some events add to
	valuesLost bool   // the leases have faulted since the last Housekeep

	health Health
}

// Options say how a loop keeps time and what it keeps.
type Options struct {
	// Clock returns the wall clock and the monotonic clock, in nanoseconds.
	Clock func() (wall, monotonic int64)
	// Zones must answer from memory for any zone that a command will name.
	Zones rule.Zones
	// EventClock makes the events' own times the present.
	EventClock bool
	// Journal copies each event to the arena's queue.
	Journal bool
}

// backlog is the size of a batch from which the daemon is taken to have work waiting.
const backlog = 16

// Step counts one batch of what the engines have sent. It returns the number of
// slots that it read.
func (l *Loop) Step() int {
	events, others := l.gather()
	if len(events) == 0 {
		return others
	}
	if endsInKill(events) {
		l.stepToKill(events)
	} else {
		l.apply(events)
		l.finish()
		l.noteUnstated(events)
	}
	return len(events) + others
}

// apply counts some events, and queues them and their triggers for the disk.
func (l *Loop) apply(events []rule.Event) {
	position := l.m.Stats().Position
	l.oldest = events[0].Time
	l.m.Prompt = len(events) < backlog && (!fault.Simulated || len(events) == 1) // whose batches are all small
	l.m.Apply(events)
	l.queueTriggers()
	if l.journal {
		l.arena.Events.Put(position, events)
	}
}

// Sent returns when the first event of the last batch was stamped, on the host's monotonic
// clock. It returns false if it has been asked about that batch before, or the clock is the events' own.
func (l *Loop) Sent() (monotonic int64, ok bool) {
	oldest := l.oldest
	l.oldest = 0
	return oldest - l.arena.ClockBase, oldest != 0 && !l.clock.events
}

// Create starts the state of a new table. fill brings its machine, which has no
// units, and its ledger to where the daemon goes on from.
func Create(a *arena.Arena, policy rule.Policy, zones rule.Zones, fill func(*rule.Machine, *arena.Ledger) error) error {
	m, err := rule.Create(a.Rule, a.Sizes.Capacity, a.Log(), policy, zones)
	if err == nil {
		err = fill(m, a.Ledger)
	}
	if err != nil {
		return err
	}
	m.Commit()
	a.Position = m.Stats().Position
	a.EventsFrom = a.Position
	return nil
}

// Attach goes on from a table's last commit, and publishes all of it again.
func Attach(table *layout.Table, annex *layout.Annex, leases *layout.Leases, a *arena.Arena, seats [layout.Seats]*layout.Seat, opt Options) (*Loop, error) {
	l := &Loop{
		log: a.Log(), table: table, annex: annex, leases: leases, arena: a, ledger: a.Ledger, journal: opt.Journal,
		polled: make([]*feed, 0, layout.Seats), entry: make([]byte, 0, arena.MaxTriggerEntry),
		shut: make([]uint32, 0, len(table.Flags)), repeatsSpentTo: make([]int64, len(table.Flags)),
	}
	err := l.log.Rollback()
	if err == nil {
		l.m, err = rule.Attach(a.Rule, a.Sizes.Capacity, l.log, opt.Zones)
	}
	if err != nil {
		return nil, err
	}
	l.m.OnBlock, l.m.OnPlan, l.m.OnRevert = l.block, l.queuePlanned, l.queueReverted
	l.takeTotals()
	l.resumeNotices()
	l.publishRecords()
	if !a.Records.Intact(l.ledger.RecordHead, l.ledger.Records) {
		return nil, errors.New("the queue of records is damaged")
	}
	if a.Journal == 0 {
		a.EventsFrom = l.m.Stats().Position
	}
	a.Journal = 0
	if opt.Journal {
		a.Journal = 1
	}
	l.startClock(opt)
	for k := range l.feeds {
		l.openFeed(k, seats[k])
		if table.Seats[k].Latest == 0 { // the regions are new, or the first release's
			l.publishLatest(k)
		}
	}
	l.moved = (1 << layout.Seats) - 1
	l.finish() // a new machine lists every program as changed
	l.publishSeats()
	l.publishCounts()
	l.publishZone()
	l.expectStraddlers() // the last daemon may have been expecting some
	return l, nil
}

// Ceiling returns a counter's ceiling as it now stands, which may be above the one that is published.
// The simulation holds the published one against it.
func (l *Loop) Ceiling(at rule.Place) uint64 { return l.m.Ceiling(at) }

// Extent returns the number of bytes of the rule's state beyond which nothing is in use.
func (l *Loop) Extent() int { return l.m.Extent() }

// View returns the rule's state.
func (l *Loop) View() *rule.View { return &l.m.View }
