package heap

import (
	"fmt"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// The units of a Rig. Each stands alone; M is on Mercury.
const (
	A = 1 + iota
	B
	M
)

// MaxWait is a Rig's max_wait.
const MaxWait = time.Millisecond

// A Rig is a loop and its gates on one goroutine, with clocks that the test
// moves. The loop runs when the test says so, and whenever a gate waits for it.
type Rig struct {
	*Regions
	Loop            *loop.Loop // nil while the daemon is down
	Wall, Monotonic int64
	Waited          time.Duration // by all gates

	t testing.TB
}

// Settings returns the three units in UTC, and gives A this limit on simple orders.
// The period is in whole seconds, or rule.Day.
func Settings(limit uint64, seconds rule.Period) rule.Settings {
	s := rule.Settings{
		Policy: rule.DefaultPolicy(),
		Units:  []rule.UnitRow{{Unit: "A", Member: "Acme"}, {Unit: "B", Member: "Acme"}, {Unit: "M", Member: "Acme", Market: rule.Mercury}},
		Limits: []rule.LimitRow{{Target: "A", Limit: rule.Limit{Limit: limit, Period: seconds * rule.Second, Action: rule.Block}}},
	}
	s.Policy.TimeZone, s.Policy.CountOrdersFrom = "UTC", 0
	return s
}

// NewRig returns a rig at noon, whose daemon is down.
func NewRig(t testing.TB, ringSlots int, s rule.Settings) *Rig {
	r := &Rig{t: t, Wall: time.Date(2016, 7, 25, 12, 0, 0, 0, time.UTC).UnixNano(), Monotonic: int64(time.Hour)}
	var err error
	r.Regions, err = New(ringSlots, s.Policy, func(m *rule.Machine, _ *arena.Ledger) error {
		_, err := m.Do(&rule.Command{Op: rule.OpSettings, Settings: &s})
		return err
	})
	r.must(err)
	r.Table.MaxWait = int64(MaxWait)
	return r
}

func (r *Rig) must(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// Up starts the daemon.
func (r *Rig) Up() *Rig {
	var err error
	r.Loop, err = r.Start(loop.Options{Clock: func() (int64, int64) { return r.Wall, r.Monotonic }, Journal: true})
	r.must(err)
	return r
}

// Gate attaches an engine to seat k.
func (r *Rig) Gate(k int) *gate.Gate {
	g := new(gate.Gate)
	r.must(g.Attach(r.Of(k), k, r, gate.Options{Name: fmt.Sprint("engine", k)}))
	return g
}

// Run lets the daemon, if it is up, catch up and do its housekeeping.
func (r *Rig) Run() {
	if r.Loop != nil {
		for r.Loop.Step() > 0 {
		}
		r.Loop.Housekeep(16)
	}
}

// Pass lets time pass.
func (r *Rig) Pass(d time.Duration) { r.Wall, r.Monotonic = r.Wall+int64(d), r.Monotonic+int64(d) }

// Do gives an operator's command.
func (r *Rig) Do(c rule.Command) {
	_, err := r.Loop.Do(record.Record{Command: &c})
	r.must(err)
}

// Count returns a count of a unit, as of the rule's clock.
func (r *Rig) Count(unit uint32, c rule.Count) uint64 {
	v := r.Loop.View()
	return v.Program(v.UnitState(unit).Program, 0).Counts[c].Value
}

// Journal returns the events that the daemon has counted, from a position on.
func (r *Rig) Journal(from uint64) []rule.Event {
	buf := make([]rule.Event, r.Arena.Position-from)
	_, n := r.Arena.Events.Get(from, buf)
	return buf[:n]
}

// Now is gate.Host's.
func (r *Rig) Now() int64 { return r.Monotonic }

// Pause is gate.Host's. A daemon that is up gets its turn, and answers at once if it can.
func (r *Rig) Pause(waited time.Duration) {
	r.Run()
	step := max(waited, 1)
	r.Waited += step
	r.Pass(step)
}
