//go:build race

package engine

import (
	"runtime"
	"unsafe"
)

const raceDetector = true

// use shows the race detector that each call writes to its gate. Most of what a gate changes is mapped
// memory, where the detector is blind, so two goroutines could otherwise lose counts in silence.
// A report names this function's caller, which would be the engine's own code if this were inlined.
//
//go:noinline
func (g *Gate) use() { runtime.RaceWrite(unsafe.Pointer(g)) }
