// Package gate is the engine's side of the protocol, over plain memory. Package
// regions gives it files, package engine a public face, and the simulation a heap.
//
// This file is the usual case: an event that a lease covers. Its unit's flag is loaded,
// it is staged in the ring, the two words that call leases in are loaded, and it is
// published. handshake.go says why that is enough, and is the rest.
package gate

import (
	"math"
	"math/bits"
	"sync/atomic"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/ring"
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
	Cap
	Unlisted
)

// A Gate serves one thread.
type Gate struct {
	flags          []uint64
	window         []ring.Message // the slots that the usual case may fill, all in one lap
	from, stamp    uint64         // the position of the first, and their stamp while they are staged
	head           uint64
	heads          *uint64                      // seat.Head
	epoch, recalls *uint64                      // the daemon's word that calls leases in, and the engines'
	reviewed       uint64                       // their sum, when the leases were last reviewed
	credits        [layout.LeasedCounts]*uint16 // each is the first of an array by program
	quoting        []bool                       // by program: a lease on quotes, which is never spent
	seat           *layout.Seat
	table          *layout.Header
	taken          uint64   // every delete request up to this one has been handed out
	values         []uint64 // beside the ring
	clearances     []layout.CapStep

	slow
}

// Order asks whether unit may enter an order, and counts it if so.
//
// These functions are each written out, to keep their stores few. One more, such as a
// spilled register, has been measured to more than double what an order adds to an engine's time.
//
//go:nosplit
func (g *Gate) Order(unit uint32, book rule.Book, time int64, seq uint64) Verdict {
	units, count := uint64(unit), uint64(book)
	if p := g.programIfUsual(units, barsOrders); p < uint(len(g.flags)) && count < layout.CountContracts {
		if credit, i := g.credit(count, p), g.head-g.from; *credit != 0 && i < uint64(len(g.window)) {
			slot, word := &g.window[i], g.stamp|slotWord(count, 1)
			g.stage(slot, time, seq, units, word)
			if g.calls() == g.reviewed {
				g.spend(credit, 1)
				g.head++
				publish(slot, word)
				return Accepted
			}
		}
	}
	return g.admit(units, count, time, seq)
}

// Fill counts an execution, and reports whether a delete request is waiting.
//
//go:nosplit
func (g *Gate) Fill(unit uint32, book rule.Book, contracts uint32, time int64, seq uint64) bool {
	units, count, amount := uint64(unit), layout.CountContracts+uint64(book), uint64(contracts)
	if p := g.programIfUsual(units, barsFills); p < uint(len(g.flags)) && count < layout.LeasedCounts {
		if credit, i := g.credit(count, p), g.head-g.from; amount-1 < uint64(*credit) && i < uint64(len(g.window)) {
			slot, word := &g.window[i], g.stamp|slotWord(count, amount)
			g.stage(slot, time, seq, units, word)
			if g.calls() == g.reviewed {
				g.spend(credit, amount)
				g.head++
				publish(slot, word)
				return g.DeleteWaiting()
			}
		}
	}
	return g.reportFill(units, count, amount, time, seq)
}

// OrderSized is Order for an order that is also held against its program's caps.
//
//go:nosplit
func (g *Gate) OrderSized(unit uint32, book rule.Book, quantity, value uint64, time int64, seq uint64) Verdict {
	units, count := uint64(unit), uint64(book)
	p := g.programIfUsual(units, barsOrders|layout.FlagCapped)
	if p >= uint(len(g.flags)) || count >= layout.CountContracts {
		return g.admitSized(units, count, quantity, value, time, seq)
	}
	if credit, i := g.credit(count, p), g.head-g.from; *credit != 0 && i < uint64(len(g.window)) {
		slot, word := &g.window[i], g.stamp|stated|slotWord(count, 1)
		g.stage(slot, time, seq, units, word)
		if g.calls() == g.reviewed {
			g.spend(credit, 1)
			g.head++
			publish(slot, word)
			return Accepted
		}
	}
	// The flag has said that the unit has no cap. Forgetting the size there frees two registers, and so saves a store.
	return g.admitSized(units, count, 0, 0, time, seq)
}

// FillValued is Fill for an execution that has a value.
//
//go:nosplit
func (g *Gate) FillValued(unit uint32, book rule.Book, contracts uint32, value uint64, time int64, seq uint64) bool {
	units, count, amount := uint64(unit), layout.CountContracts+uint64(book), uint64(contracts)
	if p := g.programIfUsual(units, barsFills); p < uint(len(g.flags)) && count < layout.LeasedCounts && value <= layout.MaxValue {
		if credit, i := g.credit(count, p), g.head-g.from; amount-1 < uint64(*credit) && i < uint64(len(g.window)) {
			slot, word := &g.window[i], g.stamp|stated|slotWord(count, amount)
			g.stageValue(value)
			g.stage(slot, time, seq, units, word)
			if g.calls() == g.reviewed {
				g.spend(credit, amount)
				g.head++
				publish(slot, word)
				return g.DeleteWaiting()
			}
		}
	}
	return g.reportValuedFill(units, count, amount, value, time, seq)
}

// Cross asks whether both units may enter an order, and counts both if so.
// The two may share a lease, so each one's must cover both.
//
//go:nosplit
func (g *Gate) Cross(unit, contra uint32, book rule.Book, time int64, seq uint64) Verdict {
	units, count := pair(unit, contra), uint64(book)
	if p, q := g.programIfUsual(uint64(unit), barsOrders), g.programIfUsual(uint64(contra), barsOrders); max(p, q) < uint(len(g.flags)) && count < layout.CountContracts {
		if first, second, i := g.credit(count, p), g.credit(count, q), g.head-g.from; *first >= 2 && *second >= 2 && i < uint64(len(g.window)) {
			slot, word := &g.window[i], g.stamp|slotWord(count, 1)
			g.stage(slot, time, seq, units, word)
			if g.calls() == g.reviewed {
				g.spend(first, 1)
				g.spend(second, 1)
				g.head++
				publish(slot, word)
				return Accepted
			}
		}
	}
	return g.admit(units, count, time, seq)
}

// CrossFill counts an execution for two units, or for one if contra is 0, and
// reports whether a delete request is waiting.
//
//go:nosplit
func (g *Gate) CrossFill(unit, contra uint32, book rule.Book, contracts uint32, time int64, seq uint64) bool {
	units, count, amount := pair(unit, contra), layout.CountContracts+uint64(book), uint64(contracts)
	if p, q := g.programIfUsual(uint64(unit), barsFills), g.programIfUsual(uint64(contra), barsFills); max(p, q) < uint(len(g.flags)) && count < layout.LeasedCounts {
		if first, second, i := g.credit(count, p), g.credit(count, q), g.head-g.from; amount-1 < uint64(min(*first, *second)/2) && i < uint64(len(g.window)) {
			slot, word := &g.window[i], g.stamp|slotWord(count, amount)
			g.stage(slot, time, seq, units, word)
			if g.calls() == g.reviewed {
				g.spend(first, amount)
				g.spend(second, amount)
				g.head++
				publish(slot, word)
				return g.DeleteWaiting()
			}
		}
	}
	return g.reportFill(units, count, amount, time, seq)
}

// Quote asks whether unit may enter a quote.
func (g *Gate) Quote(unit uint32) Verdict {
	if uint(unit) < uint(len(g.flags)) {
		flag := atomic.LoadUint64(&g.flags[unit])
		if p := uint(layout.ProgramOf(flag)); p < uint(len(g.quoting)) && g.quoting[p] && flag&layout.FlagNoQuotes == 0 && g.calls() == g.reviewed {
			return Accepted
		}
	}
	return g.admitQuote(unit)
}

// DeleteWaiting reports whether NextDelete may have a request.
func (g *Gate) DeleteWaiting() bool { return atomic.LoadUint64(&g.table.Deletes) != g.taken }

// The bits of a flag that send an event on to leased.go.
const (
	barsOrders = layout.FlagState | layout.FlagPlanned
	barsFills  = barsOrders | layout.FlagFurther
)

// programIfUsual loads a unit's flag, and returns its program. The bits that bar the usual case are turned
// into high ones, so that the caller's check of the bounds also stops a unit that has one of them.
func (g *Gate) programIfUsual(unit, bars uint64) uint {
	if unit >= uint64(len(g.flags)) {
		return math.MaxUint
	}
	flag := atomic.LoadUint64(&g.flags[unit]) // pairs with the stores in loop's publish.go
	fault.Point()
	return uint(bits.RotateLeft64(flag&((layout.FlagProgramMask<<layout.FlagProgramShift)|bars), -layout.FlagProgramShift))
}

// calls changes whenever a lease is called in. Each word is stored after what it tells of.
func (g *Gate) calls() uint64 {
	fault.Point()
	return atomic.LoadUint64(g.epoch) + atomic.LoadUint64(g.recalls)
}

// credit returns what is left of a lease. p must be below len(g.flags).
// It is no slice, so that the caller's one check of the bounds serves both.
func (g *Gate) credit(count uint64, p uint) *uint16 {
	return (*uint16)(unsafe.Add(unsafe.Pointer(g.credits[count]), 2*p))
}

func (g *Gate) spend(credit *uint16, amount uint64) {
	if fault.Simulated {
		fault.Point()
		fault.Assert(uint64(*credit) >= amount, "a lease covers what is spent of it")
	}
	cpu.StoreRelease16(credit, *credit-uint16(amount))
}

// pair returns the word of a slot that holds its units.
func pair(unit, contra uint32) uint64 { return (uint64(contra) << 32) | uint64(unit) }

// slotWord returns the last word of a slot, without its marks and its stamp.
func slotWord(count, amount uint64) uint64 { return (count << layout.SlotCountShift) | amount }

// stated is MarkStated, in its place in a slot's last word.
const stated = layout.MarkStated << layout.SlotMarksShift

// stageValue writes the value of the fill that is staged next.
func (g *Gate) stageValue(value uint64) {
	cpu.StoreRelease(&g.values[g.head&uint64(len(g.values)-1)], layout.ValueSet+value)
}

// stage writes a whole slot under the stamp of the lap before, and moves Head past it.
// The daemon does not read it yet, but another engine can.
func (g *Gate) stage(slot *ring.Message, time int64, seq, units, word uint64) {
	slot.A, slot.B, slot.C = uint64(time), seq, units
	cpu.StoreRelease(&slot.D, word)
	cpu.StoreRelease(g.heads, g.head+1)
	fault.Point()
}

// publish gives the staged slot its own stamp, and so gives it to the daemon.
func publish(slot *ring.Message, word uint64) {
	fault.Point()
	cpu.StoreRelease(&slot.D, word+(1<<layout.SlotStampShift))
}
