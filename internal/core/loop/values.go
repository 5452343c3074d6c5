package loop

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file reads the values of fills, and notices the events that should have had a size or a value.

// readValues gives the fills among f's next events their values. A fill whose
// value is damaged still counts, as one that stated none.
func (l *Loop) readValues(f *feed, events []rule.Event) {
	values := l.leases.Values[f.index]
	f.valued = len(events)
	for i := range events {
		if e := &events[i]; e.Marks&layout.MarkStated != 0 && layout.IsFill(uint64(e.Count)) {
			sound := false
			if !l.valuesLost {
				e.Value, sound = layout.ValueOf(atomic.LoadUint64(&values[(f.next+uint64(i))&uint64(len(values)-1)]))
			}
			if !sound {
				e.Marks &^= layout.MarkStated
			}
		}
	}
}

// noteUnstated counts the events that escaped a cap or the limit on notional. It is outside the
// round, since it is only shown. Deferred events no longer say, and those of other hosts are noted there.
func (l *Loop) noteUnstated(events []rule.Event) {
	if l.extras&(layout.FlagCapped|layout.FlagFurther) == 0 {
		return
	}
	for i := range events {
		e := &events[i]
		if e.Marks&(layout.MarkStated|layout.MarkLate) != 0 {
			continue
		}
		for _, unit := range e.Sides() {
			if l.table.Flags[unit]&(layout.FlagCapped|layout.FlagFurther) == 0 || !l.m.NeedsSize(unit, e.Count) {
				continue
			}
			tally := &l.arena.Unstated[unit].Orders
			if layout.IsFill(uint64(e.Count)) {
				tally = &l.arena.Unstated[unit].Fills
			}
			store(tally, *tally+1)
			store(&l.arena.LastUnstated, uint64(unit))
			store(&l.arena.AllUnstated, l.arena.AllUnstated+1)
		}
	}
}
