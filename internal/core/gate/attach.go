package gate

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/ring"
)

// Options are an engine's choices. Package engine describes them.
type Options struct {
	Name        string
	MaxWait     time.Duration
	Yield       bool
	NewSequence bool
}

// slow is the part of a Gate that the usual case never touches.
type slow struct {
	host         Host
	ring         ring.Ring
	shared       *layout.Table
	annex        *layout.Annex
	leases       *layout.Leases
	seats        [layout.Seats]*layout.Seat
	index        int
	cursor       *uint64
	reserve      uint64    // slots that orders leave for fills
	resume       uint64    // sequence numbers up to this one were counted before; 0 once one was not
	resumeTime   int64     // a resend of them is stamped no later
	seen         [2]uint64 // epoch and recalls, at the last review
	programs     []program
	terms        []term // by program; apart from the rest, since a review reads them all
	deferredFrom uint32 // no earlier unit has anything deferred

	wait      time.Duration
	yield     bool
	callTime  int64   // the stamp of the current call
	deadline  int64   // of the current call; 0 until it first waits
	watched   *uint64 // the flag of the unit that the wait is about
	stalled   bool
	stalledAt uint64

	queue          []Delete
	oldest, next   int
	collected      uint64
	acked, arrival uint64

	notices  noticeReader
	kills    [][2]sentKill // by unit, and then as in a standing
	lastKill sentKill      // its action is 0 once the daemon is known to have read it

	names    map[string]uint32
	indexed  uint32
	question uint64 // TryLookup's, until it is answered
	answers  [keptAnswers]keptAnswer
}

// ErrPending says that the daemon has yet to answer a look-up, or to read a kill.
var ErrPending = errors.New("the daemon has yet to answer")

// Why Attach and Lookup fail.
var (
	ErrNoAnswer   = errors.New("the daemon did not answer")
	ErrNameTaken  = errors.New("another engine has this name")
	ErrUnrecorded = errors.New("the daemon cannot record a new unit until its disk takes the earlier records: try again later")
)

// Regions are the memory that a gate shares, apart from the other engines' seats.
type Regions struct {
	Table  *layout.Table
	Annex  *layout.Annex
	Leases *layout.Leases
	Seat   *layout.Seat
}

// Attach takes up seat index, whose lock the caller holds.
func (g *Gate) Attach(r Regions, index int, host Host, opt Options) error {
	table, seat, status, n := r.Table, r.Seat, &r.Table.Seats[index], len(r.Table.Flags)
	*g = Gate{
		flags: table.Flags, heads: &seat.Head, epoch: &r.Annex.Epoch, recalls: &r.Leases.Recalls,
		quoting: make([]bool, n), seat: seat, table: table.Header, values: r.Leases.Values[index], clearances: r.Annex.Clearances,
	}
	g.slow = slow{
		host: host, ring: seat.Ring, shared: table, annex: r.Annex, leases: r.Leases, index: index, cursor: &status.Cursor, watched: &table.Flags[0],
		reserve: seat.Ring.Size() / 8, programs: make([]program, n), terms: make([]term, n), wait: opt.MaxWait, yield: opt.Yield,
		queue: make([]Delete, 0, 2*n*layout.DeleteKinds), kills: make([][2]sentKill, n), names: map[string]uint32{},
	}
	g.seats[index] = seat
	for count, credits := range r.Leases.Credits[index] {
		g.credits[count] = &credits[0]
	}
	for p := range uint32(n) {
		g.programs[p], g.terms[p] = program{}, term{} // takes the page faults now
		g.giveUp(p)                                   // the seat's last engine may have died with a lease that it had yet to confirm
	}
	g.findHead()
	g.applyIntent()
	if err := g.signIn(opt.Name); err != nil {
		return err
	}
	host.Barrier() // an engine that was alone until now did not fence its sends
	g.arrival = atomic.LoadUint64(&status.Arrival)
	// The seat's own word is the fresher of the two, unless it is garbage.
	g.acked = atomic.LoadUint64(&status.Acked)
	if seat.Acked <= atomic.LoadUint64(&table.Deletes) {
		g.acked = max(g.acked, seat.Acked)
	}
	g.taken, g.collected = g.acked, g.acked
	g.collect()
	g.findKills()
	g.findNotices()
	if !opt.NewSequence {
		g.resume, g.resumeTime = g.LastSeq(), g.lastTime()
	}
	return nil
}

// findHead continues after the last published slot. An engine that died in the
// middle of a send never gave its verdict, so that slot is taken back.
func (g *Gate) findHead() {
	for {
		cursor := atomic.LoadUint64(g.cursor)
		fault.Point()
		g.head = cursor
		if staged := g.seat.Head - cursor; staged != 0 && staged <= g.ring.Size() {
			g.head += staged - 1
		}
		for ; g.head-cursor < g.ring.Size(); g.head++ {
			fault.Point()
			if _, ok := g.ring.Load(g.head); !ok {
				break
			}
		}
		if int64(atomic.LoadUint64(g.cursor)-g.head) <= 0 {
			break
		}
	}
	cpu.StoreRelease(g.heads, g.head)
	fault.Point()
}

// signIn tells the daemon who has the seat. An engine that comes back to a seat
// that is still attached does not wait, so it can restart while the daemon is down.
func (g *Gate) signIn(name string) error {
	status := &g.table.Seats[g.index]
	known := status.Name.String() == name
	back := known && atomic.LoadUint64(&g.table.Active)&(1<<g.index) != 0 && atomic.LoadUint64(&status.Session) != 0
	if !known {
		g.seat.Acked = 0
	}
	// A first-release client leaves these as an earlier engine had them.
	if !known || g.seat.Session&layout.SessionLeases == 0 {
		g.seat.NextNotice = 0
		clear(g.leases.CarriedOut[g.index])
		clear(g.leases.DeferredKills[g.index])
	}
	fault.Point()
	g.seat.Name.Set(name)
	const number = (1 << 62) - 1
	session := layout.SessionLeases | (max(g.seat.Session&number, atomic.LoadUint64(&status.Session)&number) + 1)
	cpu.StoreRelease(&g.seat.Session, session)
	fault.Point()
	switch {
	case back:
		return nil
	case !g.ask(func() bool { return atomic.LoadUint64(&status.Session) == session }):
		return ErrNoAnswer
	case atomic.LoadUint64(&status.Refused) != 0:
		return ErrNameTaken
	}
	return nil
}
