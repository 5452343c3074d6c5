package rule

import "unsafe"

// This file serves a replay of the daemon's records, in which events may be missing.

// Skip moves the position forward, over events that are not applied.
func (m *Machine) Skip(position uint64) {
	save(m, &m.h.position)
	m.h.position = max(m.h.position, position)
}

// Renumber makes id the last trigger's ID.
func (m *Machine) Renumber(id uint64) {
	save(m, &m.h.triggers)
	m.h.triggers = id
}

// Classify moves the clock to the valid event e, and calls f with each count that it would
// add to for side if that had a limit, as side's market names it, and the amount. It adds nothing.
func (m *Machine) Classify(e *Event, side uint32, f func(c Count, amount uint64)) {
	m.log.SaveChunk(unsafe.Pointer(m.h))
	m.advance(e.Time)
	if !m.counted(e, side) {
		return
	}
	p, addsTo := m.Counters(side, e.Count)
	for _, k := range addsTo {
		c, _ := k.CountOn(m.programs[p].market)
		if amount := c.Adds(e); amount != 0 {
			f(c, amount)
		}
	}
}

// DumpTime returns the clock of a dump in Unix nanoseconds, or 0 if it has not started.
func DumpTime(dump []byte) int64 {
	v := View{h: new(header)}
	copy(bytesOf(unsafe.Slice(v.h, 1)), dump)
	return v.Wall()
}
