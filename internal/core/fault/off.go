//go:build !mwrpsim

// Package fault marks the places where the simulation may switch process, crash
// one, or plant a bug. Without the mwrpsim build tag it compiles to nothing.
package fault

// Simulated reports whether this is the simulation's build.
const Simulated = false

// Point marks a moment between two accesses to shared memory.
func Point() {}

// Planted reports whether the simulation has turned on the named bug, to show
// that it catches it.
func Planted(string) bool { return false }
