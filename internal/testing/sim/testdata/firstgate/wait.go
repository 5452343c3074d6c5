package firstgate

import (
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
)

// A Host is what a gate needs of the operating system, all of it off the usual path.
type Host interface {
	// Now reads a monotonic clock, in nanoseconds above 0.
	Now() int64
	// Pause gives the daemon a chance to run, in a wait that is this old.
	Pause(waited time.Duration)
	// Barrier returns when the other engines' earlier stores can be seen.
	Barrier()
	// Peer returns another engine's seat, read-only, or nil if it is damaged.
	Peer(i int) *layout.Seat
}

// spins is how often a wait looks before it first reads the clock: a few microseconds.
const spins = 8192

// await waits until done, and reports whether that came in time. All the waits of
// one call share one deadline. After a time-out there is no more waiting until
// the daemon shows that it is alive.
func (g *Gate) await(done func() bool) bool {
	if done() {
		return true
	}
	if g.stalled && g.stalledAt == g.progress() {
		return false
	}
	g.stalled = false
	bump(&g.seat.Waits)
	if atomic.LoadUint64(&g.table.Options)&layout.Pinned != 0 && !g.yield && !fault.Simulated {
		if g.spin(done) {
			return true
		}
	}
	start := g.host.Now()
	if g.deadline == 0 {
		g.deadline = later(start, g.maxWait())
	}
	// The clock is read before done, so a thread that was itself held up does not time out.
	for now := start; !done(); now = g.host.Now() {
		if now >= g.deadline {
			bump(&g.seat.Timeouts)
			g.stalled, g.stalledAt = true, g.progress()
			return false
		}
		g.host.Pause(time.Duration(now - start))
	}
	return true
}

// spin is the first few microseconds of a wait. It watches only the two words
// that the daemon's answer changes first and last.
func (g *Gate) spin(done func() bool) bool {
	watched, cursor := g.watched, g.cursor
	for left := spins; left > 0; {
		flag, at := atomic.LoadUint64(watched), atomic.LoadUint64(cursor)
		if done() {
			return true
		}
		for left--; left%256 != 0 && atomic.LoadUint64(watched) == flag && atomic.LoadUint64(cursor) == at; left-- {
		}
	}
	return false
}

// ask waits for the daemon's answer to something that is not on the path of an order.
func (g *Gate) ask(answered func() bool) bool {
	start := g.host.Now()
	deadline := later(start, max(g.maxWait(), askTimeout))
	for now := start; !answered(); now = g.host.Now() {
		if now >= deadline || atomic.LoadUint64(&g.table.Retired) != 0 {
			return false
		}
		g.host.Pause(time.Duration(now - start))
	}
	return true
}

// askTimeout is the least that ask waits. It outlasts a restart of the daemon.
const askTimeout = 2 * time.Second

func (g *Gate) maxWait() time.Duration {
	if g.wait != 0 {
		return g.wait
	}
	// Garbage in the table must not hang the engine.
	return min(time.Duration(atomic.LoadInt64(&g.table.MaxWait)), time.Minute)
}

func (g *Gate) progress() uint64 {
	return uint64(atomic.LoadInt64(&g.table.Heartbeat)) + atomic.LoadUint64(g.cursor)
}

func later(now int64, d time.Duration) int64 { return now + min(max(int64(d), 0), 1<<62) }
