package rule

import (
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/undo"
)

// This file saves the state before it changes, and keeps the undo log from
// overflowing: events save a bounded amount each, the counters save each of their
// records once at most, and everything else goes through mustSave.

// batchUndoBytes bounds what a batch of events and a sweep save without asking.
const batchUndoBytes = MaxBatch * 1024

// mustSave reports whether a part of the tables needs saving. One round may
// change the same part again and again, over many midnights say, so while there
// is still room for it this saves every table once and for all.
func (m *Machine) mustSave() bool {
	tables := int(max(m.h.units, m.h.programs)+1)*bytesPerUnit + int(unsafe.Sizeof(addendum{})) + int(m.more.plans)*int(unsafe.Sizeof(plan{}))
	if m.log.Room() < tables+m.capacity.sums().TableBytes()+batchUndoBytes {
		m.saveAll()
	}
	return !m.savedAll
}

func save[T any](m *Machine, p *T) {
	if m.mustSave() {
		undo.Save(m.log, p)
	}
}

// saveStates saves all of u but its names.
func (m *Machine) saveStates(u *unit) {
	if m.mustSave() {
		m.log.SaveBytes(unsafe.Pointer(u), unsafe.Offsetof(u.name))
	}
}

// saveAll saves each of the rule's own tables once, for a change that may touch any of it.
func (m *Machine) saveAll() {
	if m.savedAll {
		return
	}
	undo.Save(m.log, m.h)
	undo.Save(m.log, m.more)
	saveSlice(m.log, m.plans[:m.more.plans])
	saveSlice(m.log, m.units[:m.h.units+1])
	saveSlice(m.log, m.programs[:m.h.programs+1])
	for k := range Counter(NumCounters) {
		saveSlice(m.log, m.limitsOf(k))
	}
	m.savedAll = true
}

func saveSlice[T any](log *undo.Log, s []T) {
	if len(s) > 0 {
		log.SaveBytes(unsafe.Pointer(&s[0]), uintptr(len(s))*unsafe.Sizeof(s[0]))
	}
}
