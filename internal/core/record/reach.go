package record

// A Reach says which of the commands that hosts share a state reflects. The audit log says that too, but
// it can lose records whose effects the state still has, and an old enable must never be given again.
type Reach struct {
	// Message is the last of the broker's messages whose commands were carried out in their turn.
	// Given is its Actor.Given in Unix nanoseconds, which tells it from a message of another stream.
	Message uint64 `json:"message,omitempty"`
	Given   int64  `json:"given,omitempty"`
	// LacksFrom and LacksTo span all the lost records that recoveries have gone on without.
	LacksFrom uint64 `json:"lacks_from,omitempty"`
	LacksTo   uint64 `json:"lacks_to,omitempty"`
}

// InTurn reports whether a command came from the broker's stream, after all that is before it there.
func (a *Actor) InTurn() bool { return a != nil && a.Message != 0 && !a.Early }

// Advance notes a command that came in its turn.
func (r *Reach) Advance(by *Actor) { r.Message, r.Given = by.Message, by.Given.UnixNano() }

// GoWithout notes that the state lacks what these records did.
func (r *Reach) GoWithout(from, to uint64) {
	if r.LacksTo == 0 || from < r.LacksFrom {
		r.LacksFrom = from
	}
	r.LacksTo = max(r.LacksTo, to)
}

// Lacks reports whether the state may lack what a lost record did.
func (r Reach) Lacks(seq uint64) bool { return r.LacksFrom <= seq && seq <= r.LacksTo }
