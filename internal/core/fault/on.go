//go:build mwrpsim

package fault

import "time"

// Simulated reports whether this is the simulation's build.
const Simulated = true

// Set by the simulation.
var (
	OnPoint  = func() {}
	OnMoment = func() {}
	OnWait   = func(d time.Duration) time.Duration { return d }
	Bug      string
)

// Point marks a moment between two accesses to shared memory.
func Point() { OnPoint() }

// Planted reports whether the simulation has turned on the named bug.
func Planted(bug string) bool { return bug == Bug }

// Assert stops the simulation if an invariant does not hold.
func Assert(holds bool, invariant string) {
	if !holds {
		panic("broken invariant: " + invariant)
	}
}

// Shorter returns less than n, since a run is too short to see such a count run out.
func Shorter(n uint16) uint16 { return n / 64 }

// Wait returns how long to wait: d, or less in the simulation of outages, which has no time for it.
func Wait(d time.Duration) time.Duration { return OnWait(d) }

// Smaller returns less than n for the size of a queue, since the simulation makes thousands of them.
func Smaller(n int) int { return n / 64 }

// Moment is a place between two changes to the run directory, where the simulation of outages may kill the daemon.
func Moment() { OnMoment() }
