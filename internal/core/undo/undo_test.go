package undo

import (
	"bytes"
	"testing"
	"unsafe"

	"pgregory.net/rapid"
)

const arenaSize = 8 * ChunkSize

func newLog(saves int) (arena, mem []byte, l *Log) {
	arena, mem = make([]byte, arenaSize), make([]byte, Size(saves*ChunkSize))
	return arena, mem, New(arena, mem)
}

func TestRollbackAndSnapshotAgainstCopies(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		arena, mem, l := newLog(64)
		committed, frozen, s := bytes.Clone(arena), []byte(nil), l.NewSnapshot(arenaSize)
		commit := func(*rapid.T) {
			l.Commit()
			copy(committed, arena)
		}
		t.Repeat(map[string]func(*rapid.T){
			"commit": commit,
			"write": func(t *rapid.T) {
				b := rapid.SliceOfN(rapid.Byte(), 1, 2*ChunkSize).Draw(t, "bytes")
				if at := rapid.IntRange(0, arenaSize-len(b)).Draw(t, "at"); l.Room() >= 3*ChunkSize {
					l.SaveBytes(unsafe.Pointer(&arena[at]), uintptr(len(b)))
					copy(arena[at:], b)
				}
			},
			"crash": func(t *rapid.T) {
				l = New(arena, mem)
				if err := l.Rollback(); err != nil || !bytes.Equal(arena, committed) {
					t.Fatalf("the rollback gave %x (%v), want %x", arena, err, committed)
				}
			},
			"freeze or thaw": func(t *rapid.T) {
				commit(t)
				if !l.Frozen() {
					frozen = bytes.Clone(arena)
					s.Reset()
					l.Freeze(s)
					return
				}
				l.Thaw()
				torn := bytes.Clone(arena[:ChunkSize*rapid.IntRange(1, 8).Draw(t, "chunks")])
				if !s.Repair(torn) || !bytes.HasPrefix(frozen, torn) {
					t.Fatalf("the repair gave %x, want %x", torn, frozen)
				}
			},
		})
	})
}

func TestSnapshotOwnsUpWhenItIsIncomplete(t *testing.T) {
	arena, _, l := newLog(8)
	s := l.NewSnapshot(ChunkSize)
	l.Freeze(s)
	Save(l, (*[2 * ChunkSize]byte)(arena))
	l.Commit()
	if s.Repair(arena) {
		t.Error("it overflowed, and Repair succeeded")
	}
	s.Reset()
	l.Abandon()
	if s.Repair(arena) || l.Frozen() {
		t.Error("it was abandoned, and Repair succeeded or the log is still frozen")
	}
}

// FuzzRollback gives Rollback a log of garbage, which it must apply or refuse whole.
func FuzzRollback(f *testing.F) {
	oneRecord := func(offset ...byte) []byte {
		return append(append([]byte{1, headerSize - 1: 0}, offset...), 0, 0, 0, 0, 0, 0, 0xff)
	}
	f.Add([]byte{0xff, 0xff})
	f.Add(oneRecord(ChunkSize, 0))
	f.Add(oneRecord(1, 0))
	f.Add(oneRecord(0, 1))
	f.Fuzz(func(t *testing.T, garbage []byte) {
		arena, mem, l := newLog(4)
		copy(mem, garbage)
		if err := l.Rollback(); err != nil && !bytes.Equal(arena, make([]byte, arenaSize)) {
			t.Fatalf("it refused (%v), and changed the arena", err)
		} else if err == nil && *l.count != 0 {
			t.Fatal("it succeeded, and left the log in place")
		}
	})
}
