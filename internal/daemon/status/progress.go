package status

import (
	"math"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file is for a program that follows the daemon's journal or its records, as the relay does.

// A Place says where a unit is counted.
type Place struct {
	Unit, Program string
	Group         bool
}

// Place describes the unit that has this number in the journal. Its Unit is empty if there is none.
func (r *Reader) Place(unit uint32) (p Place) {
	r.read(&Summary{}, func() {
		if unit-1 < r.view.Units() {
			info := r.view.Unit(unit)
			name, group := r.view.ProgramName(info.Program)
			p = Place{info.Name, name, group}
		}
	})
	return p
}

// Progress returns the rule's own counts, the number of the last audit record, and
// how far the journal's times are ahead of Unix time. Unlike Summary it never waits.
func (r *Reader) Progress() (stats rule.Stats, records uint64, skew int64) {
	r.read(&Summary{}, func() { stats, records, skew = r.view.Stats(), load(&r.arena.RecordSeq), r.view.Skew() })
	return stats, records, skew
}

// Unwritten returns those of the records above after that the daemon holds for the audit log.
// Every other record that it has made is in the log by the time that this returns.
func (r *Reader) Unwritten(after uint64) (records []record.Record) {
	r.read(&Summary{}, func() {
		if after >= load(&r.arena.RecordSeq) {
			return // and so a long queue is not walked for nothing
		}
		// Room that is released during a reading may be written over, so that reading is not used.
		for tail := ^uint64(0); tail != load(&r.arena.RecordTail); {
			tail = load(&r.arena.RecordTail)
			records = r.arena.Records.Get(after, math.MaxInt, r.zone)
		}
	})
	return records
}

// Run returns a number that changes whenever the daemon starts.
func (r *Reader) Run() (run int64) {
	r.read(&Summary{}, func() { run = atomic.LoadInt64(&r.arena.Started) })
	return run
}
