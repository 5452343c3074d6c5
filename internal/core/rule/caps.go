package rule

import "math"

// This file is what the rule says of a single order or modification. The engines ask that
// of what the daemon has published, and a replay asks it here. Neither makes an Event of it.

// NotStated is a figure that an order does not state. It is above every cap, and is also the cap of a program that has none.
const NotStated = math.MaxUint64

// A Size is an order's quantity, all legs summed, and its value. It is also the two caps on those.
type Size struct{ Quantity, Value uint64 }

// NoCaps admits every order.
var NoCaps = Size{NotStated, NotStated}

// Admits reports whether an order of this size is within the caps.
func (caps Size) Admits(order Size) bool {
	return order.Quantity <= caps.Quantity && order.Value <= caps.Value
}

// AdmitsChange is Admits for a modification that is not a reduction. It need not state its figures.
func (caps Size) AdmitsChange(to Size) bool {
	return (to.Quantity <= caps.Quantity || to.Quantity == NotStated) && (to.Value <= caps.Value || to.Value == NotStated)
}

// Allows reports whether a unit that is not open may make a modification.
func (m Modify) Allows(reduction bool) bool { return m == ModifyAny || m == ModifyReduce && reduction }

// Caps returns the caps on unit's orders at time t, and the next time at which they may change, or
// math.MaxInt64. Both are Unix nanoseconds. A unit in shadow mode has none.
func (m *Machine) Caps(unit uint32, t int64) (caps Size, until int64) {
	u := &m.units[unit]
	if m.inShadow(u) {
		return NoCaps, never
	}
	quantity, quantityUntil := m.capAt(u.program, counts[QuantityCap].counter, t)
	value, valueUntil := m.capAt(u.program, counts[NotionalCap].counter, t)
	return Size{quantity, value}, min(quantityUntil, valueUntil)
}

func (m *Machine) capAt(p uint32, k Counter, t int64) (most uint64, until int64) {
	g := &m.limits[m.counter(p, k)]
	l, until := g.permanent(), int64(never)
	if g.until != 0 && t < g.until-m.h.skew {
		l, until = g.limit, g.until-m.h.skew
	}
	for pl := range m.plansOf(p) {
		if pl.counter == k && pl.from > t {
			until = min(until, pl.from)
			break
		} else if pl.counter == k {
			l, until = pl.limit, never // it ends a temporary cap too
		}
	}
	if l.Action == 0 {
		return NotStated, until
	}
	return l.Limit, until
}

// NeedsSize reports whether an event of this kind must state a size or a value, for unit's limits to hold in full.
func (v *View) NeedsSize(unit uint32, kind Count) bool {
	limited := func(c Count) bool {
		return v.limits[v.counter(v.units[unit].program, counts[c].counter)].limit.Action != 0
	}
	if kind <= OrdersStock {
		return limited(QuantityCap) || limited(NotionalCap)
	}
	return kind != Curtailments && limited(Notional)
}
