package engine_test

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func open(t *testing.T, d *enginetest.Daemon) (*engine.Gate, engine.Unit) {
	t.Helper()
	gate, err := engine.Open(d.RunDir(), engine.Options{})
	testenv.Must(t, err)
	t.Cleanup(func() { _ = gate.Close() })
	unit, err := gate.Lookup("BD1")
	testenv.Must(t, err)
	return gate, unit
}

// These are the rows of "When to report a fill" in docs/engine/gate.md. One order of 10,000 contracts sweeps
// a hundred resting orders of 100, against a limit of 500.
func TestWhatEachWayOfReportingFillsGets(t *testing.T) {
	for _, c := range []struct {
		way                string
		action             engine.Action
		perReport          uint32 // contracts
		deletesMidSweep    bool
		traded, triggersAt uint64
	}{
		{"each match, deleting at once", engine.DeleteAndBlock, 100, true, 600, 600},
		{"each match, deleting after the sweep", engine.DeleteAndBlock, 100, false, 10_000, 600},
		{"the whole sweep", engine.DeleteAndBlock, 10_000, true, 10_000, 10_000},
		{"each match, under block", engine.Block, 100, true, 10_000, 600},
	} {
		t.Run(c.way, func(t *testing.T) {
			d := enginetest.New(t, enginetest.Options{Limits: []enginetest.Limit{
				{Target: "BD1", Count: engine.CountContractsSimple, Limit: 500, Period: time.Second, Action: c.action},
			}})
			gate, unit := open(t, d)
			traded, seq, now := uint64(0), uint64(0), d.Now().UnixNano()
			for deleted := false; traded < 10_000 && !deleted; {
				traded, seq = traded+uint64(c.perReport), seq+1
				deleted = gate.Fill(unit, engine.Simple, c.perReport, now, seq) && c.deletesMidSweep
			}
			if verdict := gate.Order(unit, engine.Simple, now, seq+1); verdict != engine.Limit {
				t.Errorf("the next order is %v", verdict)
			}
			if cause := gate.Why(unit).Cause; traded != c.traded || cause.Value != c.triggersAt {
				t.Errorf("%d contracts traded, and %v; want %d, and a trigger at %d", traded, cause, c.traded, c.triggersAt)
			}
		})
	}
}
