package engine_test

import (
	"errors"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/engine/enginetest"
)

func TestACauseInWords(t *testing.T) {
	for want, cause := range map[string]engine.Cause{
		"no cause is known":                    {},
		"the Kill Switch was used (trigger 3)": {Trigger: 3, Count: engine.CountManual, Action: engine.Block},
		"orders-simple is at 501, and its limit is 500 in 0.25s (trigger 7)": {Trigger: 7, Count: engine.CountOrdersSimple, Value: 501, Limit: 500, Period: 250 * time.Millisecond},
		"notional is at 81, and its limit is 100 a day":                      {Count: engine.CountNotional, Value: 81, Limit: 100, Period: engine.PeriodDay},
		"99 is at 2, and its limit is 1 in 300s":                             {Count: 99, Value: 2, Limit: 1, Period: 5 * time.Minute},
	} {
		if got := cause.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

// The daemon is in this process, so it is stopped before anything is measured.
func TestWhyAndNoticesDoNotAllocate(t *testing.T) {
	d := enginetest.New(t, enginetest.Options{})
	gate, unit := open(t, d)
	d.Kill("BD1", engine.Block)
	d.Stop()
	blocked, notices, pending, now := 0, 0, 0, d.Now().UnixNano()
	allocs := testing.AllocsPerRun(99, func() {
		if s := gate.Why(unit); s.State == engine.StateBlocked && s.Cause.Count == engine.CountManual {
			blocked++
		}
		if n, ok := gate.NextNotice(); ok && n.Kind == engine.NoticeBlocked && n.Unit == unit {
			notices++
		}
		if errors.Is(gate.Kill(unit, engine.RemoveQuotes, now, 0), engine.ErrPending) {
			pending++
		}
	})
	if allocs != 0 || blocked != 100 || notices != 1 || pending != 100 {
		t.Errorf("%v allocations, %d causes, %d notices and %d pending kills; want 0, 100, 1 and 100", allocs, blocked, notices, pending)
	}
}
