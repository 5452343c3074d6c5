package match

import (
	"errors"

	"github.com/mwrp/mwrp/engine"
)

// Why returns u's state and its cause, for the text of a rejection or for a member that logs on.
func (x *Exchange) Why(u *Unit) engine.Standing {
	if x.gate == nil {
		return engine.Standing{State: engine.StateUnknown}
	}
	return x.gate.Why(u.id)
}

// Caps returns the most contracts and cents that one of u's orders may have, or [engine.NotStated].
func (x *Exchange) Caps(u *Unit) (quantity, value uint64) {
	if x.gate == nil {
		return engine.NotStated, engine.NotStated
	}
	return x.gate.Caps(u.id, now())
}

// Kill is the member's own Kill Switch: it blocks u and cancels its orders. [engine.ErrPending] means
// that this is done here, and that the other engines will follow. After any other error nothing is done.
func (x *Exchange) Kill(u *Unit) error {
	if !x.ready() {
		return engine.ErrNoDaemon
	}
	err := x.gate.Kill(u.id, engine.DeleteAndBlock, now(), x.next())
	if err == nil || errors.Is(err, engine.ErrPending) {
		// A daemon that is down sends no delete request, and the orders must not trade on meanwhile.
		x.delete(u, engine.DeleteAll)
	}
	return err
}

// passNotices drops those of units that have not logged on here. Why tells such a unit its state when it does.
func (x *Exchange) passNotices() {
	for n, ok := x.gate.NextNotice(); ok; n, ok = x.gate.NextNotice() {
		if u := x.units[n.Unit]; u != nil && x.OnNotice != nil {
			x.OnNotice(u, n)
		}
	}
}
