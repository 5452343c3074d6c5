package rule_test

import (
	"bytes"
	"flag"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

var update = flag.Bool("update", false, "write the golden dump of a new version")

// busy returns a machine that has a little of everything.
func busy(t failer) *rig {
	r := configured(t, small, rule.Settings{Policy: rule.DefaultPolicy(), Units: exchange[:3], Limits: []rule.LimitRow{
		{Target: "G", Limit: rule.Limit{Limit: 40, Period: 5 * rule.Second, Action: rule.DeleteAndBlock, Warn: 50}},
		{Target: "C", Count: rule.ContractsSimple, Limit: rule.Limit{Limit: rule.MaxLimit, Action: rule.Block}},
	}})
	r.apply(steady(r.unit("A"), open, second/100, 41)...)
	r.apply(rule.Event{Time: open + second, Unit: r.unit("C"), Count: rule.ContractsSimple, Amount: rule.MaxQuantity})
	r.mustDo(rule.Command{Op: rule.OpPause, Target: "C", Until: open + 60*second})
	r.mustDo(rule.Command{Op: rule.OpSetLimit, Target: "C", Limit: rule.Limit{Limit: 9, Action: rule.Notify}, Until: open + 9*second})
	return r
}

// busier adds to busy what a dump with six counters cannot hold.
func busier(t failer) *rig {
	r := busy(t)
	s := r.Settings()
	s.Policy.Modify, s.Policy.Unlisted, s.Policy.Highest[rule.Trades] = rule.ModifyReduce, rule.UnlistedAlarm, 500
	s.Policy.Calendar = []rule.CalendarDay{{Date: 17130, CountOrdersFrom: 10 * time.Hour}}
	s.Limits = append(s.Limits,
		rule.LimitRow{Target: "G", Count: rule.Notional, Limit: rule.Limit{Limit: rule.MaxLimit, Period: rule.Second, Action: rule.Block}},
		rule.LimitRow{Target: "G", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 7, Action: rule.Reject}, From: open + day})
	r.mustDo(rule.Command{Op: rule.OpSettings, Settings: &s})
	r.apply(rule.Event{Time: open + second, Unit: r.unit("B"), Count: rule.ContractsSimple, Amount: 1, Value: rule.MaxValue})
	return r
}

func TestGoldenDumps(t *testing.T) {
	if *update {
		must(t, os.WriteFile("testdata/v2.dump", busier(t).Dump(nil), 0o644))
	}
	for version, want := range map[string]*rig{"v1": busy(t), "v2-six-counters": busy(t), "v2": busier(t)} {
		dump, err := os.ReadFile("testdata/" + version + ".dump")
		must(t, err)
		r := newRig(t, small)
		must(t, r.Restore(dump))
		sameLines(t, "the state from "+version, describe(&r.View), describe(&want.View))
		if !bytes.Equal(r.SortedDump(), want.SortedDump()) || rule.DumpUnits(dump) != 3 {
			t.Errorf("the dump of %s is not read as it was written", version)
		}
		if version == "v2" && !bytes.Equal(dump, want.Dump(nil)) {
			t.Error("the dump's format has changed")
		}
	}
}

func firstReleaseDump(t failer) []byte {
	dump, err := os.ReadFile("testdata/v1.dump")
	must(t, err)
	return dump
}

func TestRestoreRefuses(t *testing.T) {
	dump := busy(t).Dump(nil)
	for _, dump := range [][]byte{dump, firstReleaseDump(t)} {
		for n := 0; n < len(dump); n += 37 {
			if newRig(t, small).Restore(dump[:len(dump)-1-n]) == nil {
				t.Fatalf("a dump that lacks %d bytes was restored", n+1)
			}
		}
		if newRig(t, small).Restore(append(dump, 0)) == nil {
			t.Error("a dump with a byte too many was restored")
		}
	}
	err := newRig(t, rule.Capacity{Units: 2, PoolBytes: rule.MinPoolBytes}).Restore(dump)
	if err == nil || !strings.Contains(err.Error(), "has 3 units, and the capacity is 2") {
		t.Errorf("too many units: %v", err)
	}
}

// FuzzRestore checks that whatever Restore accepts is a state that the machine
// can go on from. The input is a patch to a sound dump, which reaches the
// checks that lie behind the first.
func FuzzRestore(f *testing.F) {
	sound := busy(f).Dump(nil)
	for at := 0; at < len(sound); at += 61 {
		f.Add(uint(at), []byte{0xff}, false)
	}
	f.Add(uint(0), sound, true)
	f.Add(uint(0), firstReleaseDump(f), true)
	f.Fuzz(func(t *testing.T, at uint, patch []byte, cut bool) {
		at %= uint(len(sound))
		dump := append(bytes.Clone(sound[:at]), patch...)
		if !cut && len(dump) < len(sound) {
			dump = append(dump, sound[len(dump):]...)
		}
		r := newRig(t, small)
		if r.Restore(dump) != nil {
			return
		}
		describe(&r.View)
		for _, now := range []int64{r.Clock(), r.Clock() + second, r.Clock() + day} {
			for i := range r.Units() * rule.NumEventKinds {
				r.apply(rule.Event{Time: now, Unit: i/rule.NumEventKinds + 1, Count: rule.Count(i % rule.NumEventKinds), Amount: 1})
			}
			for _, name := range r.Names() {
				r.mustDo(rule.Command{Op: rule.OpEnable, Target: name})
			}
		}
		r.mustDo(rule.Command{Op: rule.OpSettings, Settings: &rule.Settings{Policy: rule.DefaultPolicy(), Units: exchange}})
		must(t, newRig(t, small).Restore(r.restart().Dump(nil)))
	})
}
