//go:build mwrpsim

package sim

import (
	"slices"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A straddle is a first-release client's send that a regrouping overtook. Other engines may miss it from
// when it is published until the daemon has counted it and done its housekeeping.
type straddle struct {
	period
	engine   int
	position uint64
}

// noteStraddle notes the slot that e has just published, if new settings came during its call.
func (e *engine) noteStraddle(position uint64) {
	call := period{e.asked.from, e.tick}
	if e.released && e.regroups && slices.ContainsFunc(e.daemon.attempts, func(a attempt) bool { return a.command.Op == rule.OpSettings && a.overlaps(call) }) {
		e.daemon.straddles = append(e.daemon.straddles, straddle{period{e.tick, never}, e.index, position})
	}
}

// countedStraddles returns those that the next housekeeping settles.
func (w *world) countedStraddles() (indexes []int) {
	for i, s := range w.daemon.straddles {
		if s.to == never && int64(w.Table.Seats[s.engine].Cursor-s.position) > 0 {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// missesAStraddle reports whether a call of e met another engine's straddle.
func (o *oracle) missesAStraddle(e *engine, call period) bool {
	return slices.ContainsFunc(o.daemon.straddles, func(s straddle) bool { return s.engine != e.index && s.overlaps(call) })
}
