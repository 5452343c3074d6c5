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
		pr, room := &g.programs[p], g.trueHeadroom(flag, truth)
		leased := g.quoting[p]
		for count := range uint64(layout.LeasedCounts) {
			leased = leased || *g.credit(count, uint(p)) != 0
		}
		if leased && g.calls() == g.reviewed {
			fault.Assert(g.holds(g.index, p), "4: a lease that can be spent is not written off")
			fault.Assert(g.shared.Programs[p].Users&^(1<<g.index) == 0, "6: a program with a first-release client has no lease")
			for count := range uint64(layout.SumsOf(flag)) {
				if count != layout.CountCurtailments {
					room[sumOf(count, flag)] -= int64(g.creditOf(g.index, count, p))
				}
			}
			for _, left := range room[:layout.SumsOf(flag)] {
				fault.Assert(left >= 0, "3: a lease that can be spent fits in the headroom")
			}
		}
		if pr.key == flag&^layout.FlagUnit {
			var totals [layout.Sums]uint64
			sums := layout.SumsOf(flag)
			if g.shared.Programs[p].Users != 0 {
				sums = layout.Counts // fits does not rely on the rest
			}
			g.addUp(flag, &totals)
			for j, left := range room[:sums] {
				fault.Assert(int64(pr.ceilings[j]-totals[j]) <= left, "1 and 2: the sums miss nothing that is published or leased")
			}
		}
	}
}

// trueHeadroom returns what the counts of a flag's program can take, beyond all that is published.
func (g *Gate) trueHeadroom(flag uint64, truth func(p uint32, counter int) (total, ceiling uint64)) (room [layout.Sums]int64) {
	p := layout.ProgramOf(flag)
	for j := range layout.SumsOf(flag) {
		total, ceiling := truth(p, j)
		fault.Assert(int64(*g.annex.Total(g.shared, p, j)-total) >= 0, "2: a published total covers all that the daemon has read")
		fault.Assert(int64(ceiling-*g.annex.Ceiling(g.shared, p, j)) >= 0, "a published ceiling is no higher than the true one")
		room[j] = int64(ceiling - total)
	}
	for k := range each(g.attached()) {
		for pos := g.table.Seats[k].Cursor; ; pos++ {
			slot, published := g.host.Peer(k).Ring.Load(pos)
			if !published {
				break
			}
			count := (slot.D >> layout.SlotCountShift) & 0xff
			for _, unit := range sidesOf(slot.C) {
				if flag := g.flag(unit); layout.ProgramOf(flag) == p && (slot.D>>layout.SlotMarksShift)&layout.MarkEarly == 0 && count < layout.Counts {
					room[layout.CounterOf(count, flag)] -= int64(uint32(slot.D))
					if layout.IsFill(count) {
						room[layout.SumTrades]--
						room[layout.SumNotional] -= int64(g.valueOf(k, pos, slot.D))
					}
				}
			}
		}
	}
	return room
}
