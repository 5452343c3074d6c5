package gate

import (
	"errors"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file passes a member's own kill on, as a slot. Until the daemon has read that, the unit's flag is still
// open, so the gate refuses the unit by itself. The usual case does not look for that, so the program's leases
// are given up first, and none is taken until every kill has been read.

var (
	errKillAction = errors.New("a member's kill must block, delete and block, or remove quotes")
	errKillUnit   = errors.New("the kill was not taken: there is no such unit, or the daemon has replaced its regions")
	errKillRoom   = errors.New("the kill was not taken, because the daemon has left the ring full: try again")
)

// A sentKill is the strongest kill of a unit's orders, or of its quotes, that may be unread.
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
		return nil
	}
	of := shutBy(action)
	if g.unreadKill(unit, of) < action { // or else a member that repeats itself would fill the ring
		if !g.makeRoom(1) {
			return errKillRoom
		}
		if !fault.Planted("kill-keeps-lease") {
			g.giveUp(layout.ProgramOf(g.flag(unit)))
		}
		slots, stamp := g.seat.Lap(g.head)
		word := stamp | slotWord(layout.CountKill, uint64(action))
		g.stage(&slots[0], time, seq, uint64(unit), word)
		g.head++
		publish(&slots[0], word)
		g.noteKill(unit, action, g.head)
	}
	g.watched = &g.flags[unit]
	if !g.await(func() bool { return g.unreadKill(unit, of) == 0 }) {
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

func (g *Gate) noteKill(unit uint32, action rule.Action, end uint64) {
	g.kills[unit][shutBy(action)] = sentKill{end, action}
	g.lastKill = sentKill{end, action}
}

// findKills notes those that the seat's last engine sent, and the daemon has yet to read.
func (g *Gate) findKills() {
	for pos, head := g.unread(g.index); pos != head; pos++ {
		slot, ok := g.ring.Load(pos)
		if unit := uint32(slot.C); ok && uint8(slot.D>>layout.SlotCountShift) == layout.CountKill && g.exists(unit) && layout.IsKillAction(uint32(slot.D)) {
			g.noteKill(unit, rule.Action(slot.D), pos+1)
		}
	}
}

// killing reports whether any kill is unread.
func (g *Gate) killing() bool {
	if g.lastKill.action != 0 && !g.isUnread(g.lastKill) {
		g.lastKill.action = 0
	}
	return g.lastKill.action != 0
}

// unreadKill returns the action of a kill of unit's orders or quotes that the daemon has yet to read, or 0.
// The daemon raises the flag before it moves the cursor, so after a 0 the flag must be loaded again.
func (g *Gate) unreadKill(unit uint32, of int) rule.Action {
	if kill := &g.kills[unit][of]; g.killing() && g.isUnread(*kill) {
		return kill.action
	}
	return 0
}

func (g *Gate) isUnread(kill sentKill) bool {
	fault.Point()
	return int64(kill.end-atomic.LoadUint64(g.cursor)) > 0
}
