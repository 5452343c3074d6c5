package arena

import (
	"time"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
	"github.com/mwrp/mwrp/ring"
)

// The first release kept its arena in the table, from the totals on. This file converts that.
// Engines map the table, so it stays the same file, with the same length:
//
//  1. Convert fills a new arena. It changes the table only as that release's own restart would.
//  2. The caller gives the new arena its name.
//  3. Leave marks the table. This one store is the moment of the upgrade.
//
// A daemon that is killed before the third step leaves a table from which either release can go on.

// A FirstRelease is a view of the arena in a table of the first release.
type FirstRelease struct {
	*firstTrailer
	table *layout.Table
	at    offsets
}

type firstTrailer struct {
	Sizes Sizes

	stateID  [16]byte
	boot     [64]byte
	stateDir [4096]byte
	_        [24]byte
	journal  uint64
	_        [104]byte

	position, recordHead, recordSeq, eventsFrom, epoch uint64
	clockBase, stepped                                 int64
	corrected                                          uint64
	_                                                  [64]byte

	recordTail, journalled, journalGaps uint64
	seen                                [8]uint64
	_                                   [40]byte
	alarms                              [16]Alarm

	_ mark
}

// OpenFirstRelease returns the arena in a table for which CheckTable has returned ErrFirstRelease.
func OpenFirstRelease(t *layout.Table) (*FirstRelease, error) {
	v := endOf[firstTrailer](t.State)
	if v == nil || !v.Sizes.fit(&t.Shape, len(t.State)) {
		return nil, errDamaged
	}
	fixed, all := v.Sizes.FirstReleaseBytes()
	at := v.Sizes.offsetsOf(parts{state: all, undo: fixed + 2*256*1024, event: ring.SlotSize, trailer: unsafe.Sizeof(*v)})
	if at.end != len(t.State) {
		return nil, errDamaged
	}
	return &FirstRelease{v, t, at}, nil
}

// Origin is Arena.Origin.
func (f *FirstRelease) Origin() Origin {
	return Origin{f.stateID, Text(f.stateDir[:]), Text(f.boot[:])}
}

// Convert fills to, a new arena of the same sizes, from the last commit.
func (f *FirstRelease) Convert(to *Arena, zones rule.Zones) error {
	mem := f.table.State
	if err := undo.New(mem[:f.at.baselines], mem[f.at.undo:f.at.events]).Rollback(); err != nil {
		return err
	}
	dump, err := rule.DumpFirstRelease(mem, f.Sizes.Capacity)
	if err != nil {
		return err
	}
	m, err := rule.Create(to.Rule, to.Sizes.Capacity, to.Log(), rule.DefaultPolicy(), zones)
	if err == nil {
		err = m.Restore(dump)
	}
	if err != nil {
		return err
	}
	m.Commit()

	from := f.at.view(mem, to.Trailer)
	*to.Ledger = *from.Ledger
	copy(to.Users, from.Users)
	copy(to.Baselines, from.Baselines)

	to.StateID, to.Boot, to.StateDir, to.Journal = f.stateID, f.boot, f.stateDir, f.journal
	to.Position, to.RecordHead, to.RecordSeq, to.EventsFrom = f.position, f.recordHead, f.recordSeq, f.eventsFrom
	to.Epoch, to.ClockBase, to.Stepped, to.Corrected = f.epoch, f.clockBase, f.stepped, f.corrected
	to.RecordTail, to.Journalled, to.JournalGaps, to.Alarms = f.recordTail, f.journalled, f.journalGaps, f.alarms
	copy(to.Seen[:], f.seen[:])
	// That release's events had no value, and were otherwise as today's.
	events := unsafe.Slice((*ring.Message)(unsafe.Pointer(&mem[f.at.events])), f.Sizes.EventSlots)
	to.copyQueues(from, m.Stats().Position, func(i uint64) (e rule.Event) {
		*(*ring.Message)(unsafe.Pointer(&e)) = events[i]
		return e
	})
	return nil
}

// Leave marks the table as one whose arena is a file of its own. A console of the first release
// that is still running reads on in the old one, so it is left an alarm there.
func (f *FirstRelease) Leave(now time.Time) {
	MarkTable(f.table)
	alarm := &f.alarms[len(f.alarms)-1]
	SetText(alarm.Name[:], "upgraded")
	SetText(alarm.Detail[:], "mwrpd has been upgraded, and this program can no longer read its state: restart this program")
	alarm.Since = now.UnixNano()
}

// Unused returns the offsets between which a table held nothing but the first release's arena.
func Unused(t *layout.Table) (from, to int) {
	return int(t.TotalsAt) + totalsBytes(t.Capacity), int(t.TotalsAt) + len(t.State) - tableTail
}
