// Package rule is ISE Rule 714(d) as a pure state machine: events and commands
// go in, records come out. It reads no clock and does no I/O. The daemon, replay
// and recovery all run this one copy.
//
// The state holds no pointers and lives in bytes that the caller provides, so it
// can be shared memory. Every change is first saved to an undo log. A Machine
// writes the state; a View reads it, from any process.
package rule

import (
	"unsafe"

	"github.com/mwrp/mwrp/counters"
)

// Units and programs are numbered from 1, so that 0 means none. A unit's number
// never changes. Counters are numbered by kind and then by program, so those of a
// kind that nobody uses lie apart, and take no room in the cache.

// A Capacity fixes the memory that is taken at a start. It is the [capacity] table
// of exchange.toml. The daemon stores it in its table, so its fields keep their order.
type Capacity struct {
	Units     int
	RingSlots int // for each engine; the rule itself has no rings
	PoolBytes int // for the buckets of all counts
}

// header is the state that belongs to no unit or program. Times are on the
// rule's clock, which is Unix nanoseconds plus skew.
type header struct {
	// Each batch of events saves this first chunk.
	clock    int64
	position uint64 // events applied, ever
	late     uint64 // amounts that arrived after their window had passed
	inFlight uint64 // orders that were accepted just before an operator blocked their unit

	origin    int64 // the counters' time zero: when the day began
	countFrom int64 // when today's orders begin to count
	dayEnd    int64
	deadline  int64 // when the next pause or temporary limit ends

	skew            int64
	triggers        uint64 // the last trigger's ID
	deletes         uint64 // the last delete request's number
	units, programs uint32 // the highest numbers in use

	coarsened  uint64 // times that a counter's entries were merged
	minPeriod  Period
	maxPeriod  Period
	countAfter int64 // Policy.CountOrdersFrom
	shadow     [NumMarkets]bool
	strict     bool
	counters   uint32 // NumCounters; 0 in the first release, whose periods are seconds

	defaults [Manual]Limit
	zone     name
}

// An addendum continues the header, whose size is that of the first release.
type addendum struct {
	// The table of plans is in order of time. Those before done have taken effect.
	plans, done uint32
	days        uint32 // in the calendar
	modify      Modify
	unlisted    Unlisted
	_           [18]byte

	highest  [16]uint64 // by Count
	calendar [MaxCalendarDays]storedDay
}

type storedDay struct {
	date       Date
	countAfter int64
}

type unit struct {
	program uint32
	next    uint32 // the program's next unit
	market  Market
	listed  bool // the units table names it
	real    states
	shadow  states // what it would be, on a market in shadow mode
	_       [2]byte
	hold    storedHold

	deletes [NumDeleteKinds]uint64 // the latest request of each kind
	_       [8]byte

	cause, quotesCause storedCause
	name, member       name
}

type states struct {
	state  State
	quotes bool // removed
}

// A storedCause is the trigger that last raised a state.
type storedCause struct {
	id     uint64
	time   int64
	value  uint64
	limit  uint64
	period Period
	count  Count
	action Action
	_      [10]byte
}

type program struct {
	first       uint32 // its first unit; 0 if the slot is free
	market      Market // of its first unit
	group       bool
	planned     bool // a row of the limits table names it, and has yet to take effect
	_           [1]byte
	pausedUntil int64
	trigger     uint64 // its latest trigger that raised a state
	_           [8]byte
	name, owner name
}

// A limitState is a count's limit and what the count has done against it.
type limitState struct {
	limit  Limit
	peak   uint64
	peakAt int64

	until    int64 // when limit gives way to base; 0 if it is permanent
	base     Limit
	warnedAt int64 // like notifiedAt, counted from just before the day began; 0 if armed

	notifiedAt int64
	setAt      int64 // when an operator set the permanent limit
	source     Source
	_          [7]byte
	since      int64 // when a plan last gave the count a limit after it had had none
}

// Source says where a limit came from.
type Source uint8

// The sources.
const (
	FromDefault Source = iota
	FromTable
	FromOperator
)

func (s Source) String() string { return spell([]string{"default", "table", "operator"}, s) }

// A View reads the state. While a Machine in another process is writing, what a
// View returns may mix two neighbouring moments, but it never panics.
type View struct {
	h        *header
	more     *addendum
	plans    []plan
	limits   []limitState // by counter
	units    []unit
	programs []program
	stored   *counters.View

	// Where the counts come from, if not from a walk of all their entries for each.
	sums   *counters.Set // in a Machine's own view
	values []uint64      // in a view that At made
}

// bytesPerUnit is a unit's share of the rule's own tables: it may be a program too.
const bytesPerUnit = int(NumCounters*unsafe.Sizeof(limitState{}) + unsafe.Sizeof(unit{}) + unsafe.Sizeof(program{}))

func (c Capacity) tableBytes() int {
	return ((c.Units+1)*bytesPerUnit + c.plans()*int(unsafe.Sizeof(plan{})) + int(unsafe.Sizeof(header{})+unsafe.Sizeof(addendum{})) + 4095) &^ 4095
}

func (c Capacity) sums() counters.Shape {
	return counters.Shape{Sums: (c.Units+1)*NumCounters - 1, PoolBytes: c.PoolBytes}
}

// FixedBytes is the size of the state without the pool, which comes last.
func (c Capacity) FixedBytes() int { return c.tableBytes() + c.sums().TableBytes() }

// StateBytes is the size of the state in bytes.
func (c Capacity) StateBytes() int { return c.FixedBytes() + c.PoolBytes }

// UndoBytes bounds the bytes that are saved between two commits: every table
// once, and what a batch of events adds.
func (c Capacity) UndoBytes() int { return c.FixedBytes() + 2*batchUndoBytes }

// NewView returns a view of mem, which is c.StateBytes() bytes, or fewer by part of the pool.
func NewView(mem []byte, c Capacity) *View {
	n := c.Units + 1
	v := &View{stored: counters.NewView(mem[c.tableBytes():], c.sums())}
	v.h = &carve[header](&mem, 1)[0]
	v.more = &carve[addendum](&mem, 1)[0]
	v.limits = carve[limitState](&mem, n*NumCounters)
	v.units = carve[unit](&mem, n)
	v.programs = carve[program](&mem, n)
	v.plans = carve[plan](&mem, c.plans())
	return v
}

// counter returns the number of program p's counter k.
func (v *View) counter(p uint32, k Counter) uint32 { return uint32(k)*uint32(len(v.programs)) + p }

// placeOf undoes counter.
func (v *View) placeOf(i uint32) (p uint32, k Counter) {
	n := uint32(len(v.programs))
	return i % n, Counter(i / n)
}

// countersOf returns the numbers of program p's counters.
func (v *View) countersOf(p uint32) (all [NumCounters]uint32) {
	for k := range Counter(NumCounters) {
		all[k] = v.counter(p, k)
	}
	return all
}

// limitsOf returns counter k's limits, by program, for the programs in use.
func (v *View) limitsOf(k Counter) []limitState {
	return v.limits[v.counter(0, k):][:v.Programs()+1]
}

// sinceOrigin returns a time of the rule's clock as the counters have it.
func (v *View) sinceOrigin(t int64) int64 { return max(t, v.h.origin) - v.h.origin }

// now returns the rule's clock as the counters have it.
func (v *View) now() int64 { return v.sinceOrigin(v.h.clock) }

func carve[T any](mem *[]byte, n int) []T {
	var zero T
	s := unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(*mem))), n)
	*mem = (*mem)[n*int(unsafe.Sizeof(zero)):]
	return s
}

// Units returns the highest unit number.
func (v *View) Units() uint32 { return min(v.h.units, uint32(len(v.units)-1)) }

// Programs returns the highest program number. Lower ones may be unused.
func (v *View) Programs() uint32 { return min(v.h.programs, uint32(len(v.programs)-1)) }

// unitsOf yields the units of program p.
func (v *View) unitsOf(p uint32) func(func(uint32, *unit) bool) {
	return func(yield func(uint32, *unit) bool) {
		// Units are linked in rising order, which also bounds a torn list.
		for i, before := v.programs[p].first, uint32(0); i > before && int(i) < len(v.units); i, before = v.units[i].next, i {
			if !yield(i, &v.units[i]) {
				return
			}
		}
	}
}

func (h *header) anyShadow() bool { return h.shadow != [NumMarkets]bool{} }

func (v *View) inShadow(u *unit) bool { return v.h.shadow[u.market%NumMarkets] }
