package match

import "github.com/mwrp/mwrp/engine"

// Poll passes on the daemon's notices, and carries out its delete requests. Every new order
// and quote polls first. Call it when there are none too, or a Kill Switch would wait for one.
func (x *Exchange) Poll() {
	if x.gate != nil {
		x.passNotices()
		x.carryOutDeletes()
	}
}

func (x *Exchange) carryOutDeletes() {
	for {
		d, ok := x.gate.NextDelete()
		if !ok {
			return
		}
		u, cancelled := x.units[d.Unit], 0
		if u != nil { // the unit may trade on other engines only
			cancelled = x.delete(u, d.Kind)
		}
		// Only afterwards: an engine that dies before this line is asked again.
		x.gate.Acknowledge(d)
		if u != nil && x.OnDelete != nil {
			x.OnDelete(u, d.Kind, cancelled)
		}
	}
}

func (x *Exchange) delete(u *Unit, kind engine.DeleteKind) (cancelled int) {
	for o := range u.live {
		if covers(kind, o.Life) {
			x.Cancel(o)
			cancelled++
			if x.OnCancel != nil {
				x.OnCancel(o)
			}
		}
	}
	return cancelled
}

func covers(kind engine.DeleteKind, life Life) bool {
	switch kind {
	case engine.DeleteQuotes:
		return life == quoted
	case engine.DeleteDay:
		return life == Day
	}
	return life != quoted
}

// ready prepares for a new order or quote, and reports whether there is a gate to ask.
func (x *Exchange) ready() bool {
	x.Poll()
	return x.gate != nil
}
