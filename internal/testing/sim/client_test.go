//go:build mwrpsim

package sim

import (
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/sim/testdata/firstgate"
)

// A client is today's gate, or the first release's.
type client interface {
	Lookup(name string) (uint32, error)
	Order(unit uint32, book rule.Book, time int64, seq uint64) gate.Verdict
	Cross(unit, contra uint32, book rule.Book, time int64, seq uint64) gate.Verdict
	Quote(unit uint32) gate.Verdict
	Fill(unit uint32, book rule.Book, contracts uint32, time int64, seq uint64) bool
	CrossFill(unit, contra uint32, book rule.Book, contracts uint32, time int64, seq uint64) bool
	Curtail(unit uint32, time int64, seq uint64) bool
	NextDelete() (gate.Delete, bool)
	Acknowledge(number uint64)
	LastSeq() uint64
	Sync() bool
}

// open attaches e with the client that the plan gives it. An engine that is upgraded or
// rolled back takes its seat with the other one, whether or not the daemon is up.
func (e *engine) open() {
	if e.gate == nil {
		e.released = e.oneIn(e.releasedEvery)
	} else if e.swaps && e.oneIn(2) {
		e.released = !e.released
		e.seen["seat taken by the other release"]++
	}
	opt := gate.Options{Name: e.name, MaxWait: time.Duration(e.maxWait * tickTime)}
	if e.released {
		g := new(firstClient)
		e.gate = g
		e.must(g.Attach(e.Table, e.seat, e.index, e, firstgate.Options(opt)))
		return
	}
	g := new(gate.Gate)
	e.gate = g
	e.must(g.Attach(e.Of(e.index), e.index, e, opt))
}

// assertInvariants has each gate that is between calls check itself. A first-release client
// can hide a send from the others, as the bound in docs/internals/proof.md allows,
// so runs that can have one are left out.
func (w *world) assertInvariants() {
	if w.daemon.loop == nil || w.daemon.roundAt != 0 || w.releasedEvery != 0 || w.swaps {
		return
	}
	for _, e := range w.engines {
		if e.resting {
			e.gate.(*gate.Gate).AssertInvariants(func(p uint32, counter int) (total, ceiling uint64) {
				at := rule.Place{Program: p, Counter: rule.Counter(counter)}
				return w.daemon.loop.View().Total(at), w.daemon.loop.Ceiling(at)
			})
			w.seen["invariants asserted"]++
		}
	}
}

type firstClient struct{ firstgate.Gate }

func (c *firstClient) Order(unit uint32, book rule.Book, time int64, seq uint64) gate.Verdict {
	return gate.Verdict(c.Gate.Order(unit, book, time, seq))
}

func (c *firstClient) Cross(unit, contra uint32, book rule.Book, time int64, seq uint64) gate.Verdict {
	return gate.Verdict(c.Gate.Cross(unit, contra, book, time, seq))
}

func (c *firstClient) Quote(unit uint32) gate.Verdict { return gate.Verdict(c.Gate.Quote(unit)) }

func (c *firstClient) NextDelete() (gate.Delete, bool) {
	d, ok := c.Gate.NextDelete()
	return gate.Delete(d), ok
}
