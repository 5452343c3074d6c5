// Package ring is a single-producer, single-consumer queue of 32-byte messages
// over plain bytes, which may be shared between processes.
//
// There is no shared head: each slot carries a stamp that says which lap wrote
// it, so a message reaches the consumer in one cache-line transfer. The
// consumer's cursor is a word that the caller places, on a line of its own and
// in memory that the producer may be unable to write. The producer reads it only
// when its cached copy says that the ring is full.
//
// Positions count messages, and wrap at 2^64.
package ring

import (
	"errors"
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
)

// SlotSize is the size of a message in bytes.
const SlotSize = 32

// A Message is four words. The top 16 bits of D are the ring's own: they must
// be zero in a message that is sent, and are zero in one that is received.
type Message struct{ A, B, C, D uint64 }

const (
	stampShift = 48
	payload    = (1 << stampShift) - 1
)

// A Ring is a view of the slots. It has no state of its own, so any number of
// observers may read through it.
type Ring struct {
	slots unsafe.Pointer
	mask  uint64
	shift uint64
}

// New returns the ring whose slots are mem. The length must be a power of two,
// of at least two slots. Zeroed memory is an empty ring at position 0.
func New(mem []byte) (Ring, error) {
	n := uint64(len(mem) / SlotSize)
	if n < 2 || n&(n-1) != 0 || len(mem)%SlotSize != 0 || uintptr(unsafe.Pointer(&mem[0]))%8 != 0 {
		return Ring{}, errors.New("ring: the memory must be aligned, and a power of two of at least 64 bytes")
	}
	return Ring{unsafe.Pointer(&mem[0]), n - 1, uint64(bits.TrailingZeros64(n))}, nil
}

// Size returns the number of slots.
func (r *Ring) Size() uint64 { return r.mask + 1 }

func (r *Ring) slot(pos uint64) *Message {
	return (*Message)(unsafe.Add(r.slots, pos&r.mask*SlotSize))
}

// stamp is the lap of pos plus one, in the top 16 bits.
func (r *Ring) stamp(pos uint64) uint64 { return ((pos >> (r.shift & 63)) + 1) << stampShift }

// Stage writes the first three words of the message at pos, which must be
// free. The consumer sees nothing until Commit.
func (r *Ring) Stage(pos, a, b, c uint64) {
	s := r.slot(pos)
	s.A, s.B, s.C = a, b, c
}

// Commit publishes the message staged at pos, with d as its last word.
func (r *Ring) Commit(pos, d uint64) {
	cpu.StoreRelease(&r.slot(pos).D, d|r.stamp(pos)) // pairs with the load in Load
}

// Load returns the message at pos, or false if it is not published.
func (r *Ring) Load(pos uint64) (Message, bool) {
	s := r.slot(pos)
	d := atomic.LoadUint64(&s.D) ^ r.stamp(pos) // pairs with the store in Commit
	if d > payload {
		return Message{}, false
	}
	return Message{s.A, s.B, s.C, d}, true
}

// Staged returns the first three words at pos, published or not. The caller
// must know by other means that Stage has finished.
func (r *Ring) Staged(pos uint64) (a, b, c uint64) {
	s := r.slot(pos)
	return s.A, s.B, s.C
}

// Damaged reports whether the slot at pos holds neither its message nor the one
// from the lap before, which only a stray write can cause.
func (r *Ring) Damaged(pos uint64) bool {
	stamp := atomic.LoadUint64(&r.slot(pos).D) &^ payload
	return stamp != r.stamp(pos) && stamp != r.stamp(pos-r.Size())
}
