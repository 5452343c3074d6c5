package rule

import (
	"testing"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/undo"
)

// The state is shared memory and the body of a dump. A change here needs a new
// version of both, and the first release's layout kept in firstrelease.go.
func TestLayout(t *testing.T) {
	for _, c := range []struct {
		what      string
		got, want uintptr
	}{
		{"size of a limit's state", unsafe.Sizeof(limitState{}), 96},
		{"size of a unit", unsafe.Sizeof(unit{}), 416},
		{"size of a program", unsafe.Sizeof(program{}), 288},
		{"size of the header", unsafe.Sizeof(header{}), 384},
		{"size of an event", unsafe.Sizeof(Event{}), 40},
		{"size of the addendum", unsafe.Sizeof(addendum{}), 4256},
		{"size of a plan", unsafe.Sizeof(plan{}), 40},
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
