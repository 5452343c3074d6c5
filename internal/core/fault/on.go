//go:build mwrpsim

package fault

// Simulated reports whether this is the simulation's build.
const Simulated = true

// Set by the simulation.
var (
	OnPoint = func() {}
	Bug     string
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
