// Package firstgate is the first release's client, for the simulation to run beside today's.
// Engines that were built with it cannot be changed, so nor may its behaviour be. It differs
// from the released source only in its names. It has no leases: it joins each program that
// it uses, and adds up the sums of the program's other users for each event.
package firstgate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/ring"
)

const (
	flagNotOrders = layout.FlagNoQuotes | layout.FlagQuotesKilled | layout.FlagShadow
	noKey         = flagNotOrders // equals no flag
)

// A Verdict answers an order, a cross or a quote.
type Verdict uint8

// The verdicts. Package engine describes them.
const (
	Accepted Verdict = iota
	Limit
	Kill
	Unavailable
	Price
	DeletePending
	Duplicate
	Invalid
)

// A Gate serves one thread.
type Gate struct {
	flags []uint64
	sums  []layout.SentSums
	ring  ring.Ring
	head  uint64
	end   uint64 // the usual case may take head this far
	seat  *layout.Seat
	table *layout.Header
	heads *uint64 // seat.Head
	taken uint64  // every delete request up to this one has been handed out

	slow
}

// Order asks whether unit may enter an order, and counts it if so.
func (g *Gate) Order(unit uint32, book rule.Book, time int64, seq uint64) Verdict {
	if uint(unit) < uint(len(g.flags)) && book <= rule.Stock {
		flag := atomic.LoadUint64(&g.flags[unit]) // pairs with the stores in loop's publish.go
		fault.Point()
		if p, head := layout.ProgramOf(flag), g.head; uint(p) < uint(len(g.sums)) && int64(g.end-head) > 0 {
			if sums := &g.sums[p]; flag&^flagNotOrders == sums.Key {
				count := &sums.Counts[uint64(book)&layout.BooksOf(flag)]
				sent := count.Sent + 1
				g.stage(head, time, seq, uint64(unit))
				cpu.StoreRelease(&count.Sent, sent)
				fault.Point()
				g.ring.Commit(head, (uint64(book)<<layout.SlotCountShift)|1)
				if int64(count.Bound-sent) < 0 {
					sums.Key = noKey // this may be the breach, so the next order must look
				}
				return Accepted
			}
		}
	}
	return g.Cross(unit, 0, book, time, seq)
}

// Fill counts an execution, and reports whether a delete request is waiting.
func (g *Gate) Fill(unit uint32, book rule.Book, contracts uint32, time int64, seq uint64) bool {
	if uint(unit) < uint(len(g.flags)) && book <= rule.Complex && contracts-1 < layout.MaxAmount {
		flag := atomic.LoadUint64(&g.flags[unit])
		fault.Point()
		if p, head := layout.ProgramOf(flag), g.head; uint(p) < uint(len(g.sums)) && int64(g.end-head) > 0 {
			if sums := &g.sums[p]; flag&^flagNotOrders == sums.Key {
				count := &sums.Counts[layout.CountContracts+uint64(book)&layout.BooksOf(flag)&1]
				if sent := count.Sent + uint64(contracts); int64(count.Bound-sent) >= 0 {
					g.stage(head, time, seq, uint64(unit))
					cpu.StoreRelease(&count.Sent, sent)
					fault.Point()
					g.ring.Commit(head, ((layout.CountContracts+uint64(book))<<layout.SlotCountShift)|uint64(contracts))
					return g.DeleteWaiting()
				}
			}
		}
	}
	return g.CrossFill(unit, 0, book, contracts, time, seq)
}

// Quote asks whether unit may enter a quote.
func (g *Gate) Quote(unit uint32) Verdict {
	if uint(unit) < uint(len(g.flags)) {
		flag := atomic.LoadUint64(&g.flags[unit])
		if p := layout.ProgramOf(flag); uint(p) < uint(len(g.sums)) && flag&^layout.FlagShadow == g.sums[p].Key {
			return Accepted
		}
	}
	return g.admitQuote(unit)
}

// DeleteWaiting reports whether NextDelete may have a request.
func (g *Gate) DeleteWaiting() bool { return atomic.LoadUint64(&g.table.Deletes) != g.taken }

// stage begins a slot. The order of a send is: the slot's body, Head, the sums
// sent, the slot's stamp. Whoever reads a sum can therefore find all that is in it.
func (g *Gate) stage(head uint64, time int64, seq, units uint64) {
	g.ring.Stage(head, uint64(time), seq, units)
	g.head = head + 1
	cpu.StoreRelease(g.heads, head+1)
	fault.Point()
}
