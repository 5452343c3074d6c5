package store_test

import (
	"bytes"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// laterKeys has the keys that are left out while they are unset, and that the other golden files therefore lack.
const laterKeys = store.Dir("testdata/later-keys")

// writeGolden writes a golden file under -update, unless there is one.
func writeGolden(path string, content []byte) {
	if _, err := os.Stat(path); err != nil && *update {
		check(os.MkdirAll(filepath.Dir(path), 0o755))
		check(os.WriteFile(path, content, 0o644))
	}
}

func TestGoldenCheckpointWithEnginesAwayAndAReach(t *testing.T) {
	want := &store.Checkpoint{
		Position: 56, Seq: 9, Tables: "tables", Rule: []byte("the rule has golden dumps of its own"),
		Away:  []record.EngineState{{Name: "ise-2", Seq: 6, Arrival: 1, Acked: 2}},
		Reach: record.Reach{Message: 3, Given: storetest.Morning.UnixNano(), LacksFrom: 4, LacksTo: 5},
	}
	want.Seats[1] = record.EngineState{Name: "ise-1", Seq: 50, Arrival: 2, Acked: 3}
	writeGolden(filepath.Join(string(laterKeys), "checkpoints", journal.Cursor{Position: 56, Seq: 9}.FileName(".ckpt")), store.EncodeCheckpoint(want))
	if got := must(laterKeys.CheckpointBefore(math.MaxUint64, math.MaxInt64)); !reflect.DeepEqual(got, want) {
		t.Errorf("it is read as %+v", got)
	}
}

// Settings are named for their hash, so a change to one byte of their JSON would part them from their records.
func TestGoldenSettingsWithPlansCapsAndTheirPolicy(t *testing.T) {
	want := storetest.Settings()
	want.Policy.Modify, want.Policy.Unlisted, want.Policy.Highest[rule.Notional] = rule.ModifyReduce, rule.UnlistedRefuse, 5000
	want.Policy.Calendar = []rule.CalendarDay{{Date: rule.DateOf(storetest.Morning), CountOrdersFrom: 10 * time.Hour}}
	want.Units[0].Owner, want.Units[1].Owner = "Oak", "Oak"
	want.Limits = append(want.Limits,
		rule.LimitRow{Target: "B1", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 100, Action: rule.Reject}},
		rule.LimitRow{Target: "B1", Count: rule.NotionalCap, Limit: rule.Limit{Limit: 200, Action: rule.Reject}},
		rule.LimitRow{Target: "B1", Count: rule.Notional, Limit: rule.Limit{Limit: 300, Period: rule.Day, Action: rule.Block}},
		rule.LimitRow{
			Target: "B1", Count: rule.Trades, Limit: rule.Limit{Limit: 7, Period: 1250 * rule.Millisecond, Action: rule.Notify},
			From: storetest.Morning.Add(time.Hour).UnixNano(), SetAt: storetest.Morning.UnixNano(),
		})
	d := storetest.New(t, t.TempDir(), defaults())
	digest := must(d.Store.SaveSettings(want))
	path := func(dir store.Dir) string { return filepath.Join(string(dir), "settings", digest+".json") }
	saved := must(os.ReadFile(path(d.Dir)))
	writeGolden(path(laterKeys), saved)
	if golden, err := os.ReadFile(path(laterKeys)); err != nil || !bytes.Equal(saved, golden) {
		t.Fatalf("the format has changed:\n%s", saved)
	}
	if got := must(laterKeys.Settings(digest)); !reflect.DeepEqual(got, want) {
		t.Errorf("they are read as %+v", got)
	}
}
