package loop_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// flood fills the queue of records with notes, as far as they go.
func flood(r *heap.Rig) {
	for lost := r.Arena.Ledger.Lost; r.Arena.Ledger.Lost == lost; {
		r.Loop.Record(record.Record{Kind: record.KindAlarmRaised, Alarm: &record.Alarm{Name: "disk"}})
	}
}

func TestWhatCannotBeRecordedIsRefused(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(5, 1)).Up()
	g := r.Gate(0)
	flood(r)
	lost, today := r.Arena.Ledger.Lost, r.Loop.View().Boundary()

	if _, err := g.Lookup("New"); err == nil || !strings.Contains(err.Error(), "cannot record") {
		t.Errorf("a new unit: %v", err)
	}
	if _, err := r.Loop.Do(record.Record{Command: &rule.Command{Op: rule.OpReset, Target: "A"}}); !errors.Is(err, loop.ErrQueueFull) {
		t.Errorf("a reset: %v", err)
	}
	r.Pass(24 * time.Hour)
	r.Run()
	want(t, "the day's end, with no tick", r.Loop.View().Boundary(), today)
	want(t, "units", r.Loop.View().Units(), heap.M)
	want(t, "lost records", r.Arena.Ledger.Lost, lost)

	r.Arena.Records.Release(r.Arena.RecordSeq)
	unit, err := g.Lookup("New")
	want(t, "the error, once the disk is back", err, nil)
	want(t, "the new unit", unit, heap.M+1)
	want(t, "a new day", r.Loop.View().Boundary() > today, true)
}

func TestBlocksHaveRoomKeptAndNeedNone(t *testing.T) {
	s := heap.Settings(0, 1)
	r := heap.NewRig(t, 64, s).Up()
	g := r.Gate(0)
	flood(r)
	lost := r.Arena.Ledger.Lost
	g.Order(heap.A, 0, r.Wall, 0)
	want(t, "the order after a breach", g.Order(heap.A, 0, r.Wall, 0), gate.Limit)
	want(t, "lost records", r.Arena.Ledger.Lost, lost)

	kill := func(unit string) loop.Result {
		result, err := r.Loop.Do(record.Record{Command: &rule.Command{Op: rule.OpKill, Target: unit, Limit: rule.Limit{Action: rule.Block}}})
		want(t, "a kill's error", err, nil)
		return result
	}
	want(t, "the first kill's record is lost", kill("B").Lost, false)
	for !kill("B").Lost {
	}
	want(t, "the last kill's record is lost", kill("M").Lost, true)
	want(t, "the order after it", g.Order(heap.M, 0, r.Wall, 0), gate.Kill)

	result, err := r.Loop.Do(record.Record{Command: &rule.Command{Op: rule.OpSettings, Settings: &s}, Tables: strings.Repeat("0", 64)})
	want(t, "changed files at a start are recorded", err == nil && !result.Lost, true)
}
