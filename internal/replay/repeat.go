package replay

import (
	"math"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// manyRepeats is where working out a shortcut begins to cost less than it saves.
const manyRepeats = 256

// applyMany applies up to n repeats of e, and returns how many were admitted.
// The repeats that can record nothing are added as one amount; each that can
// cross a warning level or a limit is judged by itself.
func (l *Local) applyMany(e rule.Event, n int64) (done int64) {
	for done < n && l.admits(&e) {
		before := l.countsOf(&e)
		l.apply(e)
		done, e.Seq = done+1, e.Seq+1
		if !l.admits(&e) {
			break
		}
		quiet := n - done
		for i, after := range l.countsOf(&e) {
			quiet = min(quiet, quietRepeats(after, after.Value-before[i].Value))
		}
		done, e.Seq = done+quiet, e.Seq+uint64(quiet)
		for most := int64(rule.MaxQuantity / e.Amount); quiet > 0; quiet -= most {
			merged := e
			merged.Amount *= uint32(min(quiet, most))
			l.apply(merged)
		}
	}
	return done
}

// quietRepeats returns how many more steps c can take without crossing
// anything. A level that it is above was judged by the step just taken.
func quietRepeats(c rule.CountInfo, step uint64) int64 {
	for _, level := range []uint64{c.Limit.Limit * uint64(c.Limit.Warn) / 100, c.Limit.Limit} {
		if step > 0 && c.Value <= level {
			return int64((level - c.Value) / step)
		}
	}
	return math.MaxInt64
}

// countsOf returns the count that e adds to, for each side.
func (l *Local) countsOf(e *rule.Event) (counts [2]rule.CountInfo) {
	for i, unit := range e.Sides() {
		if unit != 0 {
			p, addsTo := l.Counters(unit, e.Count)
			counts[i] = l.Count(p, addsTo[0], e.Time)
		}
	}
	return counts
}
