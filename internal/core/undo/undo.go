// Package undo makes changes to shared memory all or nothing, whenever the
// writer is killed.
//
// The writer saves each 32-byte chunk before it changes it, and commits with
// one store. Its successor rolls back whatever is still in the log. A killed
// process's stores all reach memory, in order, so no fence is needed.
package undo

import (
	"errors"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/fault"
)

// ChunkSize is the unit, and the alignment, in which memory is saved.
const ChunkSize = 32

const headerSize = 64

type chunk [ChunkSize / 8]uint64

type record struct {
	offset uint64
	old    chunk
}

// A Log protects one arena.
type Log struct {
	n        uint64
	count    *uint64 // n, as a successor finds it
	base     uintptr
	records  []record
	arena    []byte
	snapshot *Snapshot
}

// Size returns the bytes that a log needs to save so many bytes of its arena
// between two commits.
func Size(bytes int) int {
	return (headerSize + bytes/ChunkSize*int(unsafe.Sizeof(record{})) + 63) &^ 63
}

// New returns the log that lives in mem and protects arena. Zeroed memory is an
// empty log; for any other, call Rollback first.
func New(arena, mem []byte) *Log {
	n := (len(mem) - headerSize) / int(unsafe.Sizeof(record{}))
	return &Log{
		count:   (*uint64)(unsafe.Pointer(&mem[0])),
		base:    uintptr(unsafe.Pointer(&arena[0])),
		records: unsafe.Slice((*record)(unsafe.Pointer(&mem[headerSize])), n),
		arena:   arena,
	}
}

// Room returns the bytes that can still be saved before the next commit.
func (l *Log) Room() int { return (len(l.records) - int(l.n)) * ChunkSize }

// SaveChunk saves the chunk that starts at p.
func (l *Log) SaveChunk(p unsafe.Pointer) {
	r := &l.records[l.n]
	r.offset, r.old = uint64(uintptr(p)-l.base), *(*chunk)(p)
	l.n++
	*l.count = l.n
}

// Save saves the chunks that hold *p.
func Save[T any](l *Log, p *T) { l.SaveBytes(unsafe.Pointer(p), unsafe.Sizeof(*p)) }

// SaveBytes saves the chunks that hold size bytes from p.
func (l *Log) SaveBytes(p unsafe.Pointer, size uintptr) {
	start := uintptr(p) - l.base
	for at := start &^ (ChunkSize - 1); at < start+size; at += ChunkSize {
		l.SaveChunk(unsafe.Pointer(&l.arena[at]))
	}
	fault.Point()
}

// Commit makes the changes since the last commit permanent.
func (l *Log) Commit() {
	if l.snapshot != nil {
		l.snapshot.keep(l.records[:l.n])
	}
	fault.Point()
	*l.count = 0
	l.n = 0
	fault.Point()
}

// Rollback returns the arena to its last commit. It may itself be interrupted
// and run again.
func (l *Log) Rollback() error {
	n := *l.count
	if n > uint64(len(l.records)) {
		return errors.New("the undo log's length is out of range")
	}
	for _, r := range l.records[:n] {
		if r.offset%ChunkSize != 0 || r.offset >= uint64(len(l.arena)) {
			return errors.New("the undo log points outside the state")
		}
	}
	restore(l.arena, l.records[:n])
	*l.count = 0
	l.n = 0
	return nil
}

func restore(arena []byte, records []record) {
	for i := len(records) - 1; i >= 0; i-- {
		*(*chunk)(unsafe.Pointer(&arena[records[i].offset])) = records[i].old
		fault.Point()
	}
}
