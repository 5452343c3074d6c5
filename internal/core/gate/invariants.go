//go:build mwrpsim

package gate

import (
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// AssertInvariants holds this gate's view of each program against the memory itself. The numbers
// are those of the list in handshake.go; the simulation's oracle sees to number 5. It is for a
// moment when nothing runs, this gate is between calls, and the daemon is between rounds.
// truth gives the daemon's own total and ceiling, since it may publish a higher total and a lower ceiling.
func (g *Gate) AssertInvariants(truth func(p uint32, counter int) (total, ceiling uint64)) {
	for unit := uint32(1); unit <= g.units(); unit++ {
		flag := g.flag(unit)
		p := layout.ProgramOf(flag)
		pr, room := &g.programs[p], g.trueHeadroom(p, truth)
		leased := g.quoting[p]
		for count := range uint64(layout.LeasedCounts) {
			leased = leased || *g.credit(count, uint(p)) != 0
		}
		if leased && g.calls() == g.reviewed {
			fault.Assert(g.holds(g.index, p), "4: a lease that can be spent is not written off")
			fault.Assert(g.shared.Programs[p].Users&^(1<<g.index) == 0, "6: a program with a first-release client has no lease")
			for count := range uint64(layout.LeasedCounts) {
				room[layout.CounterOf(count, flag)] -= int64(*g.credit(count, uint(p)))
			}
			for _, left := range room {
				fault.Assert(left >= 0, "3: a lease that can be spent fits in the headroom")
			}
		}
		if pr.key == flag&^layout.FlagUnit {
			var totals [layout.Counts]uint64
			g.addUp(p, &totals)
			for j, left := range room {
				fault.Assert(int64(pr.ceilings[j]-totals[j]) <= left, "1 and 2: the sums miss nothing that is published or leased")
			}
		}
	}
}

// trueHeadroom returns what p's counts can take, beyond all that is published.
func (g *Gate) trueHeadroom(p uint32, truth func(p uint32, counter int) (total, ceiling uint64)) (room [layout.Counts]int64) {
	for j := range room {
		total, ceiling := truth(p, j)
		fault.Assert(int64(*g.shared.Total(p, j)-total) >= 0, "2: a published total covers all that the daemon has read")
		fault.Assert(int64(ceiling-g.shared.Programs[p].Ceilings[j]) >= 0, "a published ceiling is no higher than the true one")
		room[j] = int64(ceiling - total)
	}
	for k := range each(g.attached()) {
		for pos := g.table.Seats[k].Cursor; ; pos++ {
			slot, published := g.host.Peer(k).Ring.Load(pos)
			if !published {
				break
			}
			for _, unit := range sidesOf(slot.C) {
				if flag := g.flag(unit); layout.ProgramOf(flag) == p && (slot.D>>layout.SlotMarksShift)&layout.MarkEarly == 0 {
					room[layout.CounterOf((slot.D>>layout.SlotCountShift)&0xff, flag)] -= int64(uint32(slot.D))
				}
			}
		}
	}
	return room
}
