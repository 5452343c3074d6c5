package rule

import (
	"fmt"
	"math"
	"time"

	"github.com/mwrp/mwrp/counters"
	"github.com/mwrp/mwrp/internal/core/undo"
)

// MaxBatch is the most events that may be applied between two commits.
const MaxBatch = 256

const (
	// maxAdditions is the most that a batch adds to counters: for each side, one and then any further counts.
	maxAdditions = MaxBatch * 2 * (1 + NumSums - NumEventKinds)

	never     = math.MaxInt64
	unstarted = -MaxTime // the clock, and the day's end, before any event or command has had a time
	maxSkew   = MaxTime / 2
)

// A Machine writes the state. One goroutine uses it, in rounds: Apply or Do,
// read the Triggers, Commit, then publish the Changes.
type Machine struct {
	View
	// OnBlock, if set, is told that an event of this unit is about to trigger with
	// this state, before any of the bookkeeping. The unit may be in shadow mode.
	OnBlock func(unit uint32, state State)
	// OnPlan, if set, is told of each planned limit as it takes effect. The triggers that came before it are in Triggers by then.
	OnPlan func(Effect)
	// OnRevert, if set, is told in the same way of each temporary limit as it ends.
	OnRevert func(Effect)
	// Prompt says that engines are waiting, and that there is no backlog. Apply then does
	// some more work for each event, so that they hear of it sooner and exactly.
	Prompt bool

	log      *undo.Log
	mem      []byte
	capacity Capacity
	zones    Zones

	// Everything below is derived from the state, or lasts one round.
	routes        []route
	programStates []programState
	firstPlan     []uint32 // by program: its next plan's place in the table, plus 1, or 0
	planAfter     []uint32 // by place: likewise, the same program's plan after that one
	usualUntil    int64    // events before this time need no look at the calendar
	zone          *time.Location
	names         map[string]target
	additions     []counters.Addition // those of the events that Apply has in hand
	contraFrom    int                 // the first of them that is for a contra
	pending       []Trigger
	changes       Changes
	savedAll      bool
	compacting    bool
	swept         Place
	asFirst       firstReleaseQueues
}

// A Place is one counter of one program.
type Place struct {
	Program uint32
	Counter Counter
}

// Changes lists what may have changed for the engines since ClearChanges.
type Changes struct {
	Counters []Place  // whose reach moved, and whose ceilings may have risen
	Programs []uint32 // whose units changed state, or whose ceilings may have fallen
	listed   []bool
}

// A target is what a name stands for. A lone unit is both a unit and a program;
// a unit in a group has no program here.
type target struct{ unit, program uint32 }

// New returns a machine with no units, on the heap.
func New(c Capacity, policy Policy, zones Zones) (*Machine, error) {
	mem := make([]byte, c.StateBytes())
	return Create(mem, c, undo.New(mem, make([]byte, undo.Size(c.UndoBytes()))), policy, zones)
}

// Create starts a machine with no units in mem, which must be zeroed.
func Create(mem []byte, c Capacity, log *undo.Log, policy Policy, zones Zones) (*Machine, error) {
	if _, err := policy.check(zones); err != nil {
		return nil, err
	}
	v := NewView(mem, c)
	v.h.clock, v.h.dayEnd, v.h.deadline, v.h.counters = unstarted, unstarted, never, NumCounters
	v.setPolicy(&policy)
	return Attach(mem, c, log, zones)
}

// Attach continues from the committed state in mem, after checking it.
func Attach(mem []byte, c Capacity, log *undo.Log, zones Zones) (*Machine, error) {
	if c.PoolBytes < MinPoolBytes {
		return nil, fmt.Errorf("a pool of %d bytes is too small: expected at least %d", c.PoolBytes, MinPoolBytes)
	}
	m := &Machine{View: *NewView(mem, c), log: log, mem: mem, capacity: c, zones: zones}
	m.routes = make([]route, 1, len(m.units))
	m.programStates = make([]programState, len(m.programs))
	m.firstPlan, m.planAfter = make([]uint32, len(m.programs)), make([]uint32, len(m.plans))
	m.additions = make([]counters.Addition, 0, MaxBatch)
	m.pending = make([]Trigger, 0, 2*maxAdditions)
	m.changes = Changes{
		Counters: make([]Place, 0, maxAdditions+MaxBatch),
		Programs: make([]uint32, 0, len(m.programs)),
		listed:   make([]bool, len(m.programs)),
	}
	if err := m.rebuild(); err != nil {
		return nil, fmt.Errorf("the rule's state is damaged: %w", err)
	}
	m.keepRoom() // the last writer may have died while it made room
	return m, nil
}

// index rebuilds the names and the routes of all units.
func (m *Machine) index() {
	m.names = make(map[string]target, m.h.units)
	m.routes = m.routes[:m.h.units+1]
	m.linkPlans()
	for p := uint32(1); p <= m.h.programs; p++ {
		pr := &m.programs[p]
		for i, u := range m.unitsOf(p) {
			if pr.group {
				m.names[Fold(u.name.String())] = target{unit: i}
			} else {
				m.names[Fold(u.name.String())] = target{i, p}
			}
		}
		if pr.first != 0 {
			if pr.group {
				m.names[Fold(pr.name.String())] = target{program: p}
			}
			m.refresh(p)
		}
	}
}

// Lookup returns the number of the named unit. It returns 0 for a group, and
// false for an unknown name.
func (m *Machine) Lookup(name string) (unit uint32, known bool) {
	t, known := m.names[Fold(name)]
	return t.unit, known
}

// Triggers returns what was recorded since the last commit.
func (m *Machine) Triggers() []Trigger { return m.pending }

// Commit makes the round permanent.
func (m *Machine) Commit() {
	m.commit()
	m.pending = m.pending[:0]
	m.keepRoom()
}

func (m *Machine) commit() {
	m.sums.Flush()
	m.log.Commit()
	m.sums.EndRound(m.log.Frozen()) // a snapshot's reader may still need the freed buckets
	m.savedAll = false
}

// Changes returns what the engines have yet to be told.
func (m *Machine) Changes() *Changes { return &m.changes }

// ClearChanges starts a new list of changes.
func (m *Machine) ClearChanges() {
	for _, p := range m.changes.Programs {
		m.changes.listed[p] = false
	}
	c := &m.changes
	c.Counters, c.Programs = c.Counters[:0], c.Programs[:0]
}

// MarkChanged lists program p as changed.
func (m *Machine) MarkChanged(p uint32) {
	if !m.changes.listed[p] {
		m.changes.listed[p] = true
		m.changes.Programs = append(m.changes.Programs, p)
	}
}

// markCounter lists a counter as changed. The list has room for a batch and a sweep. A
// caller with no engines never clears it, so it does not grow beyond that.
func (m *Machine) markCounter(at Place) {
	if c := &m.changes; len(c.Counters) < cap(c.Counters) {
		c.Counters = append(c.Counters, at)
	}
}
