//go:build !mwrpsim

// Package fault marks the places where a simulation may switch process, crash one,
// cut a wait short or plant a bug. Without the mwrpsim build tag it compiles to nothing.
package fault

import "time"

// Simulated reports whether this is the simulation's build.
const Simulated = false

// Point marks a moment between two accesses to shared memory.
func Point() {}

// Planted reports whether the simulation has turned on the named bug, to show
// that it catches it.
func Planted(string) bool { return false }

// Assert stops the simulation if an invariant does not hold.
func Assert(bool, string) {}

// Shorter returns n, or less in the simulation, whose runs are too short to see such a count run out.
func Shorter(n uint16) uint16 { return n }

// Wait returns how long to wait: d, or less in the simulation of outages, which has no time for it.
func Wait(d time.Duration) time.Duration { return d }

// Smaller returns the size of a queue: n, or less in the simulation, which makes thousands of them.
func Smaller(n int) int { return n }

// Moment is a place between two changes to the run directory, where the simulation of outages may kill the daemon.
func Moment() {}
