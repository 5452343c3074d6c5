package gate

import (
	"errors"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file passes a member's own kill on, as a slot. Until the daemon has read that, the unit's flag is still
// open, so the gate refuses the unit by itself. The usual case does not look for that, so the program's leases
// are given up first, and none is taken until every kill has been read.
//
// A runaway member can be what has filled the ring, so a full ring does not refuse a kill. It is deferred like a fill.

var (
	errKillAction = errors.New("a member's kill must block, delete and block, or remove quotes")
	errKillUnit   = errors.New("the kill was not taken: there is no such unit, or the daemon has replaced its regions")
	errKillSeq    = errors.New("the kill was not taken: its sequence number has been used, and it is too new to be a resend")
)

// A sentKill is the latest kill of a unit's orders, or of its quotes, that may be unread.
type sentKill struct {
	end    uint64 // the position after its slot
	action rule.Action
}

// Kill shuts a unit at its member's wish, and waits until the daemon has done so for every engine.
func (g *Gate) Kill(unit uint32, action rule.Action, time int64, seq uint64) error {
	if !layout.IsKillAction(uint32(action)) {
		return errKillAction
	}
	if !g.exists(unit) || g.flag(unit) == 0 {
		return errKillUnit
	}
	g.begin(time)
	if g.dropped(seq, time) {
		if g.tooNewForAResend(time) {
			return errKillSeq
		}
		return nil
	}
	if !fault.Planted("kill-keeps-lease") {
		g.giveUp(layout.ProgramOf(g.flag(unit)))
	}
	of := shutBy(action)
	switch {
	case g.unreadKill(unit, of) >= action && g.room() < g.ring.Size()/4*3:
		// A repeat is sent only for its sequence number, so an algorithm that repeats itself may not fill the ring.
	case g.makeRoom(1):
		g.sendKill(unit, action, 0, time, seq)
	default:
		g.deferKill(unit, action, seq)
	}
	g.watched = &g.flags[unit]
	if !g.await(func() bool { return g.sendDeferred() && g.unreadKill(unit, of) == 0 }) {
		return ErrPending
	}
	return nil
}

// shutBy returns the place in a standing of what an action shuts.
func shutBy(action rule.Action) int {
	if action == rule.RemoveQuotes {
		return layout.OfQuotes
	}
	return layout.OfOrders
}

// sendKill publishes a kill. The ring must have room.
func (g *Gate) sendKill(unit uint32, action rule.Action, marks uint64, time int64, seq uint64) {
	slots, stamp := g.seat.Lap(g.head)
	word := stamp | (marks << layout.SlotMarksShift) | slotWord(layout.CountKill, uint64(action))
	g.stage(&slots[0], time, seq, uint64(unit), word)
	g.head++
	publish(&slots[0], word)
	g.noteKill(unit, action, g.head)
}

func (g *Gate) noteKill(unit uint32, action rule.Action, end uint64) {
	g.lastKill = sentKill{end, action}
	g.kills[unit][shutBy(action)] = g.lastKill
}

// deferKill stores the kill before the intent that takes its sequence number, so a number never stands for a kill that is lost.
func (g *Gate) deferKill(unit uint32, action rule.Action, seq uint64) {
	of := shutBy(action)
	cpu.StoreRelease16(&g.leases.DeferredKills[g.index][unit][of], uint16(max(action, g.deferredKill(unit, of))))
	g.window, g.deferredFrom = nil, min(g.deferredFrom, unit)
	g.writeIntent(&layout.Intent{Head: g.head, Seq: seq}, [2]layout.DeferredFills{})
	g.applyIntent()
}

// deferredKill returns the action of a kill of unit's orders or quotes that waits for room in the ring, or 0.
func (g *Gate) deferredKill(unit uint32, of int) rule.Action {
	if g.deferring() {
		if action := g.leases.DeferredKills[g.index][unit][of]; layout.IsKillAction(uint32(action)) {
			return rule.Action(action)
		}
	}
	return 0
}

// sendDeferredKills sends a unit's, as far as there is room, and reports whether that is all. An engine
// that dies between a send and the store after it leaves that kill to be sent again, which can only stop the unit.
func (g *Gate) sendDeferredKills(unit uint32) bool {
	for of := range len(layout.Standing{}) {
		if action := g.deferredKill(unit, of); action != 0 {
			if g.room() == 0 {
				return false
			}
			g.sendKill(unit, action, layout.MarkLate, 0, g.seat.DeferredSeq)
			cpu.StoreRelease16(&g.leases.DeferredKills[g.index][unit][of], 0)
		}
	}
	return true
}

// findKills notes those that the seat's last engine sent, and the daemon has yet to read. One that it
// stored and died before it had deferred was never answered, and is forgotten.
func (g *Gate) findKills() {
	if !g.deferring() {
		clear(g.leases.DeferredKills[g.index])
	}
	for pos, head := g.unread(g.index); pos != head; pos++ {
		slot, ok := g.ring.Load(pos)
		if unit := uint32(slot.C); ok && uint8(slot.D>>layout.SlotCountShift) == layout.CountKill && g.exists(unit) && layout.IsKillAction(uint32(slot.D)) {
			g.noteKill(unit, rule.Action(slot.D), pos+1)
		}
	}
}

// killing reports whether any kill in the ring is unread.
func (g *Gate) killing() bool {
	if g.lastKill.action != 0 && !g.isUnread(g.lastKill) {
		g.lastKill.action = 0
	}
	return g.lastKill.action != 0
}

// unreadKill returns the action of a kill of unit's orders or quotes that the daemon has yet to read, or 0.
// The daemon raises the flag before it moves the cursor, so after a 0 the flag must be loaded again.
func (g *Gate) unreadKill(unit uint32, of int) rule.Action {
	action := g.deferredKill(unit, of)
	if kill := &g.kills[unit][of]; g.killing() && g.isUnread(*kill) {
		return max(action, kill.action)
	}
	return action
}

func (g *Gate) isUnread(kill sentKill) bool {
	fault.Point()
	return int64(kill.end-atomic.LoadUint64(g.cursor)) > 0
}
