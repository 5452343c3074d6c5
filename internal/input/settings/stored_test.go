package settings_test

import (
	"bytes"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
)

// everyField has each field that settings have gained since the first release.
func everyField() *rule.Settings {
	set := time.Date(2016, 7, 25, 14, 0, 0, 0, time.UTC)
	due := set.Add(14 * time.Hour).UnixNano()
	s := &rule.Settings{
		Policy: rule.DefaultPolicy(),
		Units:  []rule.UnitRow{{Unit: "A", Member: "Acme", Group: "POOL", Owner: "Oak"}, {Unit: "M", Member: "Maple", Market: rule.Mercury}},
		Limits: []rule.LimitRow{
			{Target: "POOL", Count: rule.OrdersSimple, Limit: rule.Limit{Limit: 500, Period: 250 * rule.Millisecond, Action: rule.Block, Warn: 80}},
			{Target: "POOL", Count: rule.Trades, Limit: rule.Limit{Limit: 70, Period: rule.Second, Action: rule.DeleteDayAndBlock}},
			{Target: "POOL", Count: rule.Notional, Limit: rule.Limit{Limit: 1e9, Period: rule.Day, Action: rule.Notify}},
			{Target: "M", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 900, Action: rule.Reject}},
			{Target: "M", Count: rule.QuantityCap, From: due},
			{Target: "M", Count: rule.NotionalCap, Limit: rule.Limit{Limit: 1e6, Action: rule.Reject}, From: due, SetAt: set.UnixNano()},
		},
	}
	p := &s.Policy
	p.MinPeriod, p.Modify, p.Unlisted, p.Highest[rule.Trades] = rule.Millisecond, rule.ModifyReduce, rule.UnlistedRefuse, 1000
	p.Calendar = []rule.CalendarDay{{Date: rule.DateOf(set), CountOrdersFrom: 10 * time.Hour}}
	return s
}

// Audit records name settings by the digest of their JSON, so no byte of it may change.
func TestStoredSettingsWithEveryField(t *testing.T) {
	const digest = "43d65315719b4a54b5836f73c41fe045041b2b9ace88f9a69c5707f4b7fe558a"
	name := filepath.Join("settings", digest+".json")
	if got, err := store.Dir("testdata/v1").Settings(digest); err != nil || !reflect.DeepEqual(got, everyField()) {
		t.Errorf("got %+v, %v", got, err)
	}

	dir := t.TempDir()
	s, err := store.Open(dir, config.Default().Journal, -1)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	if got, err := s.SaveSettings(everyField()); err != nil || got != digest {
		t.Fatalf("the digest is now %s, %v", got, err)
	}
	golden, _ := os.ReadFile(filepath.Join("testdata/v1", name))
	if now, err := os.ReadFile(filepath.Join(dir, name)); err != nil || !bytes.Equal(now, golden) {
		t.Errorf("they are now written as %s, %v", now, err)
	}
}
