package rule_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/undo"
	"github.com/mwrp/mwrp/internal/core/zone"
)

// failer is what *testing.T and *rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	if err != nil {
		t.Helper()
		t.Fatalf("%v", err)
	}
}

var (
	small = rule.Capacity{Units: 16, PoolBytes: 512 << 10}
	// open is a Monday's 09:30 in New York.
	open = time.Date(2016, 7, 25, 13, 30, 0, 0, time.UTC).UnixNano()
)

const (
	second = int64(time.Second)
	day    = 86_400 * second
)

// A rig is a machine whose memory a test can reach.
type rig struct {
	*rule.Machine
	t           failer
	g           rule.Capacity
	mem, logMem []byte
	log         *undo.Log
}

func newRig(t failer, g rule.Capacity) *rig {
	r := &rig{t: t, g: g, mem: make([]byte, g.StateBytes()), logMem: make([]byte, undo.Size(g.UndoBytes()))}
	r.log = undo.New(r.mem, r.logMem)
	var err error
	r.Machine, err = rule.Create(r.mem, g, r.log, rule.DefaultPolicy(), zone.Load)
	must(t, err)
	return r
}

// configured returns a rig that has had its settings, and nothing with a time.
func configured(t failer, g rule.Capacity, s rule.Settings) *rig {
	r := newRig(t, g)
	r.mustDo(rule.Command{Op: rule.OpSettings, Settings: &s})
	return r
}

// restart does what a new daemon does with its predecessor's memory.
func (r *rig) restart() *rig {
	r.log = undo.New(r.mem, r.logMem)
	must(r.t, r.log.Rollback())
	var err error
	r.Machine, err = rule.Attach(r.mem, r.g, r.log, zone.Load)
	must(r.t, err)
	return r
}

// commit ends the round, and returns its records.
func (r *rig) commit() []rule.Trigger {
	records := append([]rule.Trigger(nil), r.Triggers()...)
	r.Commit()
	return records
}

// idle does what a daemon does in its spare time, which lasts until a second after its last event.
func (r *rig) idle(n int) {
	r.Sweep(n)
	r.Expire(r.Clock()+second, n)
}

func (r *rig) apply(events ...rule.Event) []rule.Trigger {
	r.Apply(events)
	return r.commit()
}

func (r *rig) mustDo(c rule.Command) []rule.Trigger {
	r.t.Helper()
	_, err := r.Do(&c)
	must(r.t, err)
	return r.commit()
}

func (r *rig) unit(name string) uint32 {
	i, _ := r.Lookup(name)
	return i
}

// count describes one count of the named unit's program.
func (r *rig) count(name string, c rule.Count) rule.CountInfo {
	for _, info := range r.Program(r.Unit(r.unit(name)).Program, r.Clock()).Counts {
		if info.Count == c {
			return info
		}
	}
	return rule.CountInfo{}
}

// describe returns all that a view tells, one line for each thing.
func describe(v *rule.View) string {
	var b strings.Builder
	enc := json.NewEncoder(&b)
	fmt.Fprintln(&b, v.Clock(), v.Skew(), v.Boundary(), v.Deletes(), v.Stats(), v.Policy(), v.Plans())
	for i := uint32(1); i <= v.Units(); i++ {
		_ = enc.Encode([]any{v.Unit(i), v.UnitState(i)})
	}
	for p := uint32(1); p <= v.Programs(); p++ {
		_ = enc.Encode(v.Program(p, v.Clock()))
	}
	return b.String()
}

func sameLines(t failer, what, got, want string) {
	t.Helper()
	g, w := strings.Split(got+"\n(end)", "\n"), strings.Split(want+"\n(end)", "\n")
	for i := range min(len(g), len(w)) {
		if g[i] != w[i] {
			t.Fatalf("%s, line %d:\n got %s\nwant %s", what, i+1, g[i], w[i])
		}
	}
}
