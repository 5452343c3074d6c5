package replay

import (
	"fmt"
	"math"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
)

// manyRepeats is where working out a shortcut begins to cost less than it saves.
const manyRepeats = 256

// These bound the work of one row of fills.
const (
	// maxRowAmount is for its contracts and for its value, times its repeats. It is ten times the highest limit.
	maxRowAmount = 10 * rule.MaxLimit
	// maxRowTrades is for its repeats under a limit on trades. The rule adds one trade for each event, so they cannot be merged.
	maxRowTrades = 10_000_000
)

// checkRepeats refuses a fill that would take too long.
func checkRepeats(row *input.Row, e *rule.Event, terms Terms) error {
	switch {
	case row.Repeat*int64(e.Amount) > maxRowAmount:
		return fmt.Errorf("%d repeats of %d contracts are too many: expected at most 10^16 contracts in one row", row.Repeat, e.Amount)
	case e.Value > maxRowAmount/uint64(row.Repeat):
		return fmt.Errorf("%d repeats of a notional of %d are too many: expected at most 10^16 in one row", row.Repeat, e.Value)
	case row.Repeat > maxRowTrades && row.Book != rule.Stock && terms.Limited(e, rule.Trades):
		return fmt.Errorf("%d repeats of a fill are too many under a limit on trades: expected at most 10^7 in one row", row.Repeat)
	}
	return nil
}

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
		for most := l.mostMerged(&e); quiet > 0; quiet -= most {
			merged := e
			merged.Amount *= uint32(min(quiet, most))
			merged.Value *= uint64(min(quiet, most))
			l.apply(merged)
		}
	}
	return done
}

// mostMerged returns how many repeats of e one event can stand for.
func (l *Local) mostMerged(e *rule.Event) int64 {
	if isFill := e.Count == rule.ContractsSimple || e.Count == rule.ContractsComplex; isFill && l.Limited(e, rule.Trades) {
		return 1
	}
	return int64(min(rule.MaxQuantity/uint64(e.Amount), rule.MaxValue/max(e.Value, 1)))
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

// countsOf returns the counts that e adds to, for each side.
func (l *Local) countsOf(e *rule.Event) (counts [2 * rule.NumSums]rule.CountInfo) {
	for i, unit := range e.Sides() {
		if unit != 0 {
			p, addsTo := l.Counters(unit, e.Count)
			for _, k := range addsTo {
				counts[i*rule.NumSums+int(k)] = l.Count(p, k, e.Time)
			}
		}
	}
	return counts
}
