package match

import (
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/engine"
)

// Open starts an exchange with empty books. It calls open now, and again
// whenever the daemon has replaced its regions.
func Open(open func() (*engine.Gate, error)) (*Exchange, error) {
	x := &Exchange{open: open}
	if err := x.connect(); err != nil {
		return nil, err
	}
	return x, nil
}

// connect opens the gate. The books outlive a gate, but the units' numbers do not.
func (x *Exchange) connect() error {
	gate, err := x.open()
	if err != nil {
		return err
	}
	units := map[engine.Unit]*Unit{}
	for _, u := range x.units {
		u.id, err = gate.Lookup(u.Name)
		if err != nil {
			return errors.Join(err, gate.Close())
		}
		units[u.id] = u
	}
	// A number that an earlier engine of this name has used would be taken for a resend.
	x.gate, x.units, x.seq = gate, units, max(x.seq, gate.LastSeq())
	return nil
}

// Logon looks a unit up. It may wait for the daemon, so it is done once.
func (x *Exchange) Logon(name string) (*Unit, error) { return x.logon(name, x.gate.Lookup) }

// TryLogon is Logon for an exchange that is trading, and cannot wait. It returns
// [engine.ErrPending] until the daemon has answered.
func (x *Exchange) TryLogon(name string) (*Unit, error) { return x.logon(name, x.gate.TryLookup) }

func (x *Exchange) logon(name string, lookup func(string) (engine.Unit, error)) (*Unit, error) {
	if x.gate == nil {
		return nil, fmt.Errorf("unit %q: %w", name, engine.ErrNoDaemon)
	}
	id, err := lookup(name)
	if err != nil {
		return nil, err
	}
	if x.units[id] == nil {
		x.units[id] = &Unit{Name: x.gate.Name(id), id: id, live: map[*Order]struct{}{}, quotes: map[*Instrument]*standingQuote{}}
	}
	return x.units[id], nil
}

// Check returns why no daemon is serving, or nil. Call it a few times a second.
// A daemon that is merely restarted needs nothing from the engine. One with new
// regions needs a new gate, and until that opens everything new is rejected.
func (x *Exchange) Check() (reopened bool, err error) {
	if x.gate != nil {
		if err := x.gate.Check(); !errors.Is(err, engine.ErrReplaced) {
			return false, err
		}
		_ = x.gate.Close() // it is of no more use, whatever Close says
		x.gate = nil
	}
	err = x.connect()
	return err == nil, err
}

// Close waits a moment for the daemon to count what was sent, and closes the gate.
func (x *Exchange) Close() error {
	gate := x.gate
	x.gate = nil
	if gate == nil {
		return nil
	}
	gate.Sync()
	return gate.Close()
}
