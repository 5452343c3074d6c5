package daemon

import (
	"math"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
)

// A collection stops every thread, the hot one too. So while the daemon serves, the collector is
// off, under a memory limit that is far above a day's garbage, and is run only when nobody trades.
// The operator's GOGC and GOMEMLIMIT each replace the daemon's own choice. With GOGC the runtime collects
// at least every two minutes, and with a GOMEMLIMIT near the live heap it collects all the time.
//
// Events, scrapes and polls make no garbage. A trigger, a status or a relay's heartbeat makes about 1 KB, and
// a checkpoint, a new segment or a command other than settings 3 to 8 KB. `make soak-daemon SOAK=10m`
// prints what a trading daemon allocates, and fails if it collected.
const (
	// Nobody is taken to trade once no event has come for so long.
	lull = 10 * time.Minute
	// dayRoom is the room for garbage, besides what checkpoints need.
	dayRoom = 256 << 20
	// worthCollecting is the garbage that a lull is used for.
	worthCollecting = 16 << 20
)

// collectAtLeisure sets the collector for a start, which may have to replay a long journal.
func collectAtLeisure() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(400)
	}
}

// A collector decides when garbage is collected, and counts the collections. The watcher owns it.
type collector struct {
	heap     heapControl
	room     uint64
	ownLimit bool // the operator has set none

	cycles    uint64 // the runtime's count, at the last look
	position  uint64
	lastEvent time.Time // or the start, since engines may be about to come back
}

// heapControl is the Go runtime, or a test's stand-in. Only collect stops the world.
type heapControl interface {
	read() heapFacts
	setLimit(bytes uint64)
	collect()
}

type heapFacts struct {
	cycles  uint64
	live    uint64 // bytes, at the last collection
	objects uint64 // bytes, garbage included
	limit   uint64 // 0 for none
}

// stopCollector collects once, and turns the collector off. Call it before the hot thread runs.
func stopCollector(stateBytes int) *collector {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(-1)
	}
	return newCollector(newGoHeap(), stateBytes, os.Getenv("GOMEMLIMIT") == "")
}

func newCollector(heap heapControl, stateBytes int, ownLimit bool) *collector {
	// A checkpoint keeps a copy of the state, its dump and its file, and they grow with the day.
	c := &collector{heap: heap, room: dayRoom + 4*uint64(stateBytes), ownLimit: ownLimit}
	heap.collect()
	facts := heap.read()
	c.cycles = facts.cycles
	c.makeRoom(facts)
	return c
}

// makeRoom follows each collection. The limit rises with what is live, so however
// large that becomes, one collection is never soon followed by another.
func (c *collector) makeRoom(facts heapFacts) {
	if c.ownLimit {
		c.heap.setLimit(2*facts.live + c.room)
	}
}

// look is given the number of events that have ever been counted. A collection is counted by
// the look after it, so one that an event ran into is known to have come while trading.
func (c *collector) look(now time.Time, position uint64, shown *arena.Memory) {
	if position != c.position || c.lastEvent.IsZero() {
		c.position, c.lastEvent = position, now
	}
	trading, facts := now.Sub(c.lastEvent) < lull, c.heap.read()
	atomic.StoreUint64(&shown.Heap, facts.objects)
	atomic.StoreUint64(&shown.Limit, facts.limit)
	if n := facts.cycles - c.cycles; n > 0 {
		c.cycles = facts.cycles
		c.makeRoom(facts)
		if trading {
			atomic.AddUint64(&shown.WhileTrading, n)
		}
		atomic.AddUint64(&shown.Collections, n)
	} else if !trading && facts.objects > facts.live+worthCollecting {
		c.heap.collect()
	}
}

type goHeap struct{ samples []metrics.Sample }

func newGoHeap() goHeap {
	return goHeap{[]metrics.Sample{
		{Name: "/gc/cycles/total:gc-cycles"}, {Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"}, {Name: "/gc/gomemlimit:bytes"},
	}}
}

func (h goHeap) read() heapFacts {
	metrics.Read(h.samples)
	value := func(i int) uint64 { return h.samples[i].Value.Uint64() }
	facts := heapFacts{cycles: value(0), live: value(1), objects: value(2), limit: value(3)}
	if facts.limit == math.MaxInt64 {
		facts.limit = 0
	}
	return facts
}

func (goHeap) setLimit(bytes uint64) { debug.SetMemoryLimit(int64(bytes)) }

// collect also gives the free pages back at once. The runtime would do that later, bit
// by bit, and each unmapping interrupts the hot thread's core.
func (goHeap) collect() { debug.FreeOSMemory() }
