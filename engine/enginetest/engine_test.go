package enginetest_test

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// A testEngine is the least of an engine: a gate, a clock and a sequence number.
type testEngine struct {
	*engine.Gate
	t   *testing.T
	now func() time.Time
	seq uint64
}

// start returns a daemon, and an engine that stamps with its clock.
func start(t *testing.T, opt enginetest.Options) (*enginetest.Daemon, *testEngine) {
	t.Helper()
	d := enginetest.New(t, opt)
	gate, err := engine.Open(d.RunDir(), engine.Options{})
	testenv.Must(t, err)
	t.Cleanup(func() { testenv.Must(t, gate.Close()) })
	return d, &testEngine{Gate: gate, t: t, now: d.Now}
}

// orderLimit returns options in which BD1 may enter so many orders in a period.
func orderLimit(n uint64, period time.Duration) enginetest.Options {
	return enginetest.Options{Limits: []enginetest.Limit{{Target: "BD1", Count: engine.CountOrdersSimple, Limit: n, Period: period}}}
}

func (e *testEngine) unit(name string) engine.Unit {
	e.t.Helper()
	u, err := e.Lookup(name)
	testenv.Must(e.t, err)
	return u
}

// next returns the stamp and the number of a new event.
func (e *testEngine) next() (int64, uint64) {
	e.seq++
	return e.now().UnixNano(), e.seq
}

func (e *testEngine) sized(name string, quantity, value uint64) engine.Verdict {
	e.t.Helper()
	stamp, seq := e.next()
	return e.OrderSized(e.unit(name), engine.Simple, quantity, value, stamp, seq)
}

// orders enters n orders, each of which must get this verdict.
func (e *testEngine) orders(name string, n int, want engine.Verdict) {
	e.t.Helper()
	for i := range n {
		if got := e.sized(name, 1, 1); got != want {
			e.t.Fatalf("order %d of %d for %s is %v, want %v", i+1, n, name, got, want)
		}
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %+v, want %+v", what, got, want)
	}
}
