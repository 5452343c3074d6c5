package firstgate

import (
	"errors"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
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
	shared       *layout.Table
	seats        [layout.Seats]*layout.Seat
	index        int
	bit          uint32 // 1 << index
	cursor       *uint64
	reserve      uint64 // slots that orders leave for fills
	resume       uint64 // sequence numbers up to this one were counted before; 0 once one was not
	programs     []program
	deferredFrom uint32 // no earlier unit has anything deferred

	wait      time.Duration
	yield     bool
	deadline  int64   // of the current call; 0 until it first waits
	watched   *uint64 // the flag of the unit that the wait is about
	stalled   bool
	stalledAt uint64

	queue             []Delete
	next              int
	collected, handed uint64
	acked, arrival    uint64

	names   map[string]uint32
	indexed uint32
}

// Why Attach and Lookup fail.
var (
	ErrNoAnswer   = errors.New("the daemon did not answer")
	ErrNameTaken  = errors.New("another engine has this name")
	ErrUnrecorded = errors.New("the daemon cannot record a new unit until its disk takes the earlier records: try again later")
)

// Attach takes up seat index, whose lock the caller holds.
func (g *Gate) Attach(table *layout.Table, seat *layout.Seat, index int, host Host, opt Options) error {
	status := &table.Seats[index]
	*g = Gate{flags: table.Flags, sums: seat.Sums, ring: seat.Ring, seat: seat, table: table.Header, heads: &seat.Head}
	g.slow = slow{
		host: host, shared: table, index: index, bit: 1 << index, cursor: &status.Cursor, watched: &table.Flags[0], reserve: seat.Ring.Size() / 8,
		programs: make([]program, len(seat.Sums)), wait: opt.MaxWait, yield: opt.Yield,
		queue: make([]Delete, 0, len(table.Flags)*layout.DeleteKinds), names: map[string]uint32{},
	}
	g.seats[index] = seat
	clear(g.programs) // takes the page faults now
	for p := range g.sums {
		g.sums[p].Key = noKey
	}
	g.findHead()
	g.applyIntent()
	if err := g.signIn(opt.Name); err != nil {
		return err
	}
	g.arrival = atomic.LoadUint64(&status.Arrival)
	// The seat's own word is the fresher of the two, unless it is garbage.
	g.acked = atomic.LoadUint64(&status.Acked)
	if seat.Acked <= atomic.LoadUint64(&table.Deletes) {
		g.acked = max(g.acked, seat.Acked)
	}
	g.taken, g.collected = g.acked, g.acked
	g.collect()
	if !opt.NewSequence {
		g.resume = g.LastSeq()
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
	g.end = g.head
	cpu.StoreRelease(g.heads, g.head)
	fault.Point()
}

// signIn tells the daemon who has the seat. An engine that comes back to a seat
// that is still attached does not wait, so it can restart while the daemon is down.
func (g *Gate) signIn(name string) error {
	status := &g.table.Seats[g.index]
	known := status.Name.String() == name
	back := known && atomic.LoadUint64(&g.table.Active)&uint64(g.bit) != 0 && atomic.LoadUint64(&status.Session) != 0
	if !known {
		g.seat.Acked = 0
	}
	fault.Point()
	g.seat.Name.Set(name)
	session := max(g.seat.Session, atomic.LoadUint64(&status.Session))&((1<<62)-1) + 1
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
