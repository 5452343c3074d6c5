package rule

import (
	"testing"
	"unsafe"

	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// The state is shared memory and the body of a dump. A change here needs a new
// version of both.
func TestLayout(t *testing.T) {
	for _, c := range []struct {
		what      string
		got, want uintptr
	}{
		{"size of a counter", unsafe.Sizeof(counters.Counter{}), 64},
		{"size of a limit's state", unsafe.Sizeof(limitState{}), 96},
		{"size of a unit", unsafe.Sizeof(unit{}), 416},
		{"size of a program", unsafe.Sizeof(program{}), 288},
		{"size of the header", unsafe.Sizeof(header{}), 384},
		{"size of an event", unsafe.Sizeof(Event{}), 32},
		// These are changed under a save of their neighbour's chunk.
		{"chunk of inFlight", unsafe.Offsetof(header{}.inFlight) / undo.ChunkSize, 0},
		{"chunk of deletes", unsafe.Offsetof(header{}.deletes) / undo.ChunkSize, unsafe.Offsetof(header{}.triggers) / undo.ChunkSize},
		{"chunk of peakAt", unsafe.Offsetof(limitState{}.peakAt) / undo.ChunkSize, 0},
	} {
		if c.got != c.want {
			t.Errorf("the %s is %d, want %d", c.what, c.got, c.want)
		}
	}
}

// Clients in other languages read counter i's total at byte 64 × i.
func TestWhereTotalsLie(t *testing.T) {
	g := Capacity{Units: 2}
	mem := make([]byte, g.StateBytes())
	v := NewView(mem, g)
	for i := range v.counters {
		v.counters[i].Skip(1000)
		new(counters.Pool).Add(&v.counters[i], 0, uint64(i))
		if got := *(*uint64)(unsafe.Pointer(&mem[64*i])); got != uint64(1000+i) {
			t.Fatalf("byte %d holds %d, want %d", 64*i, got, 1000+i)
		}
	}
}
