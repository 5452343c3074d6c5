package gate

import (
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// This file reads the notices and the standings that layout's notice.go describes.

// A noticeReader is an engine's place among the notices.
type noticeReader struct {
	next uint64 // in the ring
	// While scan is not 0, the standings are handed out first: those from that place on, whose numbers
	// are from since up to next. A place is twice the unit, plus the place in its standing.
	scan, since uint64
}

// firstScan is the place of unit 1's orders.
const firstScan = 2

// findNotices goes on from where this engine's last process stopped. With no such place it begins
// in the present, with a notice for each unit that is shut.
func (g *Gate) findNotices() {
	g.notices = noticeReader{next: g.seat.NextNotice}
	if head := atomic.LoadUint64(&g.annex.NextNotice); g.notices.next == 0 || g.notices.next > head {
		g.notices = noticeReader{next: head, scan: firstScan}
		cpu.StoreRelease(&g.seat.NextNotice, 0)
	}
}

// NoticeWaiting reports whether NextNotice has anything to do.
func (g *Gate) NoticeWaiting() bool {
	return atomic.LoadUint64(&g.annex.NextNotice) != g.seat.NextNotice
}

// NextNotice hands out the next notice. The one before is thereby dealt with, and will not come again after a restart.
func (g *Gate) NextNotice() (layout.Notice, bool) {
	r := &g.notices
	if n, ok := g.nextStanding(); ok {
		return n, true
	}
	cpu.StoreRelease(&g.seat.NextNotice, r.next)
	head := atomic.LoadUint64(&g.annex.NextNotice)
	fault.Point()
	if head == r.next {
		return layout.Notice{}, false
	}
	if n, whole := g.annex.Notice(r.next).Load(); whole && n.Number == r.next && g.exists(n.Unit) {
		r.next++
		return n, true
	}
	*r = noticeReader{next: head, scan: firstScan, since: r.next}
	return layout.Notice{Kind: layout.NoticeMissed}, true
}

// nextStanding goes on with a scan. It passes over a standing that is being written, or is newer than
// the scan, because that one's notice is still to come from the ring.
func (g *Gate) nextStanding() (layout.Notice, bool) {
	r := &g.notices
	for r.scan != 0 && r.scan/2 <= uint64(g.units()) {
		unit := uint32(r.scan / 2)
		n, whole := g.annex.Standings[unit][r.scan%2].Load()
		r.scan++
		// An engine that has heard nothing yet takes every unit to be open.
		if whole && n.Unit == unit && n.Number >= r.since && n.Number < r.next && (r.since != 0 || !n.Opens()) {
			return n, true
		}
	}
	r.scan = 0
	return layout.Notice{}, false
}

// Why returns a unit's flag, which is 0 if its state cannot be known, and the causes of what that shuts. The daemon raises
// a flag first and tells why a moment later, so Why may have to wait. If that runs out, the cause is left empty.
func (g *Gate) Why(unit uint32) (flag uint64, why layout.Standing) {
	if !g.exists(unit) {
		return 0, why
	}
	g.deadline, g.watched = 0, &g.flags[unit]
	g.await(func() (known bool) {
		flag, known = g.loadStanding(unit, &why)
		return known
	})
	return flag, why
}

// loadStanding is one try of Why.
func (g *Gate) loadStanding(unit uint32, why *layout.Standing) (flag uint64, known bool) {
	killed := [...]rule.Action{g.unreadKill(unit, layout.OfOrders), g.unreadKill(unit, layout.OfQuotes)}
	flag, known = g.flag(unit), true
	for of := range why {
		why[of] = layout.Notice{Kind: layout.KindOf(flag, of)}
		switch n, whole := g.annex.Standings[unit][of].Load(); {
		case flag == 0:
		case why[of].Opens() && killed[of] != 0:
			flag |= [...]uint64{uint64(killed[of].State()), layout.FlagNoQuotes}[of]
			why[of] = layout.Notice{Count: uint32(rule.Manual) + 1, Action: uint32(killed[of])}
		case why[of].Opens():
		case whole && n.Kind == why[of].Kind:
			why[of] = n
		default:
			known = false
		}
	}
	return flag, known
}
