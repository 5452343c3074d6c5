package undo

// A Snapshot lets another goroutine copy the arena while the writer goes on.
// Between Freeze and Thaw it keeps the first saved copy of each chunk, and
// Repair then turns the torn copy into the arena as it was at Freeze.
type Snapshot struct {
	seen     []uint64 // one bit for each chunk
	old      []record
	overflow bool
}

// NewSnapshot returns a snapshot that can keep so many bytes of changed chunks.
func (l *Log) NewSnapshot(bytes int) *Snapshot {
	return &Snapshot{seen: make([]uint64, len(l.arena)/ChunkSize/64+1), old: make([]record, 0, bytes/ChunkSize)}
}

// Reset readies s for another use.
func (s *Snapshot) Reset() {
	clear(s.seen)
	s.old, s.overflow = s.old[:0], false
}

// Freeze starts s, which must be new or reset. The writer calls it just after a commit.
func (l *Log) Freeze(s *Snapshot) { l.snapshot = s }

// Thaw ends the snapshot. The writer calls it just after a commit.
func (l *Log) Thaw() { l.snapshot = nil }

// Frozen reports whether a snapshot is being taken.
func (l *Log) Frozen() bool { return l.snapshot != nil }

// Abandon ends the snapshot, if there is one, and makes its Repair fail.
func (l *Log) Abandon() {
	if l.snapshot != nil {
		l.snapshot.overflow = true
		l.snapshot = nil
	}
}

// Repair repairs a copy of the arena's leading bytes. It returns false if the
// snapshot overflowed or was abandoned.
func (s *Snapshot) Repair(arena []byte) bool {
	for i, r := range s.old {
		if r.offset < uint64(len(arena)) {
			restore(arena, s.old[i:i+1])
		}
	}
	return !s.overflow
}

func (s *Snapshot) keep(records []record) {
	for i := range records {
		n := records[i].offset / ChunkSize
		if word, bit := &s.seen[n/64], uint64(1)<<(n%64); *word&bit == 0 {
			if len(s.old) == cap(s.old) {
				s.overflow = true
				return
			}
			*word |= bit
			s.old = append(s.old, records[i])
		}
	}
}
