package firstgate

import (
	"errors"
	"strings"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

var (
	errBadName = errors.New("a name must be 1 to 127 bytes of UTF-8, with no control character")
	errGroup   = errors.New("it is a group, where a unit is required")
	errFull    = errors.New("the daemon has no room for another unit: raise units under [capacity] in exchange.toml")
)

// Lookup returns the number of the named unit. The daemon adds one that is new.
func (g *Gate) Lookup(name string) (uint32, error) {
	name = strings.TrimSpace(name)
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
	status := &g.table.Seats[g.index]
	// The daemon may yet read a question that timed out, so withdraw it before Asked changes.
	question := max(g.seat.Question, atomic.LoadUint64(&status.Question))&((1<<62)-1) + 2
	cpu.StoreRelease(&g.seat.Question, 0)
	cpu.Fence() // on arm64 even an atomic store lets later plain ones pass it
	g.seat.Asked.Set(name)
	cpu.StoreRelease(&g.seat.Question, question)
	fault.Point()
	if !g.ask(func() bool { return atomic.LoadUint64(&status.Question) == question }) {
		return 0, ErrNoAnswer
	}
	switch answer := atomic.LoadInt64(&status.Answer); {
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
