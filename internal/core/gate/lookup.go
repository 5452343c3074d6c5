package gate

import (
	"errors"
	"strings"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file turns a name into a unit. The gate first searches the table's names, without regard to case.
// For a name that is not there it puts a numbered question in its seat, and the daemon answers in the seat's status.

var (
	errBadName = errors.New("a name must be 1 to 127 bytes of UTF-8, with no control character")
	errGroup   = errors.New("it is a group, where a unit is required")
	errFull    = errors.New("the daemon has no room for another unit: raise units under [capacity] in exchange.toml")
)

// A seat holds one question at a time, and several sessions may be waiting for their units. An answer that names a unit can
// usually be had from the table afterwards. Any other is kept until it is asked for, and no question is put while there is no
// place to keep its answer. So that names which nobody asks for again cannot take every place, an answer is sure of its own for only so long.
const (
	keptAnswers = 64
	answerLife  = 10_000_000_000 // nanoseconds
)

// A keptAnswer is not in use if its name is empty.
type keptAnswer struct {
	name   layout.Name
	answer int64
	since  int64
}

// Lookup returns the number of the named unit. The daemon adds one that is new.
func (g *Gate) Lookup(name string) (uint32, error) {
	name = strings.TrimSpace(name)
	if unit, err := g.find(name); unit != 0 || err != nil {
		return unit, err
	}
	g.keepAnswer()
	status, question := &g.table.Seats[g.index], g.askFor(name)
	g.question = 0
	if !g.ask(func() bool { return atomic.LoadUint64(&status.Question) == question }) {
		return 0, ErrNoAnswer
	}
	return g.unitOf(atomic.LoadInt64(&status.Answer))
}

// TryLookup is Lookup with no wait. It returns ErrPending until the daemon has answered.
func (g *Gate) TryLookup(name string) (uint32, error) {
	name = strings.TrimSpace(name)
	g.keepAnswer() // first, since a unit is in the table before its answer is
	if unit, err := g.find(name); unit != 0 || err != nil {
		return unit, err
	}
	for i := range g.answers {
		if kept := &g.answers[i]; string(kept.name.Bytes()) == name {
			kept.name, kept.since = layout.Name{}, 0
			return g.unitOf(kept.answer)
		}
	}
	if atomic.LoadUint64(&g.table.Retired) != 0 {
		return 0, ErrNoAnswer
	}
	idle := g.question == 0 || g.question != g.seat.Question // the daemon empties a seat that is damaged
	if oldest := g.oldestAnswer(); idle && (oldest.since == 0 || g.host.Now()-oldest.since > answerLife) {
		g.question = g.askFor(name)
	}
	return 0, ErrPending
}

// find returns a unit that is in the table, or 0.
func (g *Gate) find(name string) (uint32, error) {
	if name == "" || len(name) >= len(layout.Name{}) {
		return 0, errBadName
	}
	for ; g.indexed < g.units(); g.indexed++ {
		g.names[rule.Fold(g.Name(g.indexed+1))] = g.indexed + 1
	}
	// A unit loses its name if that is given to a group.
	if unit := g.names[rule.Fold(name)]; unit != 0 && rule.Fold(g.Name(unit)) == rule.Fold(name) {
		return unit, nil
	}
	return 0, nil
}

// askFor puts a name to the daemon, and returns the number of that question.
func (g *Gate) askFor(name string) uint64 {
	// The daemon may yet read a question that timed out, so withdraw it before Asked changes.
	question := max(g.seat.Question, atomic.LoadUint64(&g.table.Seats[g.index].Question))&((1<<62)-1) + 2
	cpu.StoreRelease(&g.seat.Question, 0)
	cpu.Fence() // on arm64 even an atomic store lets later plain ones pass it
	g.seat.Asked.Set(name)
	cpu.StoreRelease(&g.seat.Question, question)
	fault.Point()
	return question
}

// keepAnswer frees the seat for another question, if TryLookup's last has been answered.
func (g *Gate) keepAnswer() {
	status := &g.table.Seats[g.index]
	if g.question == 0 || atomic.LoadUint64(&status.Question) != g.question {
		return
	}
	g.question = 0
	if unit, _ := g.find(g.seat.Asked.String()); unit == 0 {
		*g.oldestAnswer() = keptAnswer{g.seat.Asked, atomic.LoadInt64(&status.Answer), g.host.Now()}
	}
}

// oldestAnswer returns a place that is not in use, or else the one that has been for longest.
func (g *Gate) oldestAnswer() *keptAnswer {
	oldest := &g.answers[0]
	for i := range g.answers {
		if g.answers[i].since < oldest.since {
			oldest = &g.answers[i]
		}
	}
	return oldest
}

func (g *Gate) unitOf(answer int64) (uint32, error) {
	switch {
	case answer > 0 && answer < int64(len(g.flags)):
		return uint32(answer), nil
	case answer == layout.AnswerGroup:
		return 0, errGroup
	case answer == layout.AnswerFull:
		return 0, errFull
	case answer == layout.AnswerUnrecorded:
		return 0, ErrUnrecorded
	}
	return 0, errBadName
}

// Name returns a unit's name, as it was first spelled.
func (g *Gate) Name(unit uint32) string {
	if !g.exists(unit) {
		return ""
	}
	return g.shared.Names[unit].String()
}

func (g *Gate) units() uint32 {
	return uint32(min(atomic.LoadUint64(&g.table.Units), uint64(len(g.flags)-1)))
}
