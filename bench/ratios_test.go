package main

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestRatiosUseMediansAndTheBestPeer(t *testing.T) {
	var r results
	for _, cost := range []float64{4, 900, 5} {
		r.add(addedCost, ours, "ns", cost)
	}
	for i, cost := range []float64{60, 20, 90} {
		r.add(addedCost, limiterNames[i], "ns", cost)
	}
	r.add(addedCost, oursShared, "ns", 10)
	r.add(addedCost, lastN, "ns", 20)
	r.add(rings, ourRing, perSecond, 150)
	r.add(rings, nativeRings["boost"], perSecond, 100)
	r.add(rings, nativeRings["ck"], perSecond, 30)
	r.add(daemonCost, withUnits(ours, 1000)+journalOff, "ns", 10) // and none for 10,000
	r.count(leaks, ours, "orders", 2)

	want := []target{
		{Key: "gate_vs_limiter", Value: 0.25, Met: true}, {Key: "shared_gate_vs_limiter", Value: 0.5}, {Key: "gate_vs_last_n", Value: 0.5, Met: true},
		{Key: "ring_vs_native", Value: 1.5}, {Key: "leaked", Value: 2},
	}
	got := r.targets()
	if len(got) != len(want) {
		t.Fatalf("a ratio that was not measured must be left out: %+v", got)
	}
	for i, w := range want {
		if g := got[i]; g.Key != w.Key || g.Value != w.Value || g.Met != w.Met {
			t.Errorf("got %+v, want %+v", g, w)
		}
	}
}

func TestJavaIsHeldAgainstCInTheSameRound(t *testing.T) {
	for _, c := range []struct {
		inJava []float64
		want   float64
		met    bool
	}{{[]float64{30, 69, 26}, 20, true}, {[]float64{31, 72, 9}, 22, false}, {[]float64{5, 50, 6}, 0, true}} {
		var r results
		for i, inC := range []float64{5, 50, 6} {
			r.add(javaCost, cClient+callNames[0], "ns", inC)
			r.add(javaCost, javaClient+callNames[0], "ns", c.inJava[i])
		}
		if got := r.targets(); len(got) != 1 || got[0].Key != "java_above_c_ns" || got[0].Value != c.want || got[0].Met != c.met {
			t.Errorf("%v gives %+v", c.inJava, got)
		}
	}
}

func TestASampleOutOfRangeIsNotDropped(t *testing.T) {
	nsPerTick = 1
	var r results
	r.addLatencies("a", "b", []int64{-5, 100, int64(time.Hour)})
	if all := r.latency("a", "b").all; all.TotalCount() != 3 || all.Max() < int64(time.Minute) {
		t.Errorf("%d samples, the longest %d ns", all.TotalCount(), all.Max())
	}
}

func TestTheBreachLeavesOutAnOrderOnePeriodOld(t *testing.T) {
	times := make([]time.Time, accuracyLimit+2)
	for i := range times {
		times[i] = flowStart.Add(time.Duration(i) * time.Second / accuracyLimit)
	}
	times[accuracyLimit+1] = times[accuracyLimit+1].Add(-1)
	if got := breach(times); got != accuracyLimit+1 {
		t.Errorf("the breach is order %d", got)
	}
}

// Scripts read these keys of the first release, so each must stay.
func TestTheReleasedRatiosStay(t *testing.T) {
	nsPerTick = 1
	var r results
	for _, name := range append([]string{ours}, limiterNames[:]...) {
		r.add(addedCost, name, "ns", 1)
		r.add(sustained, withUnits(name, 1000), perSecond, 1)
	}
	for _, name := range []string{verdictOf, floorName, socketName} {
		r.addLatencies(roundTrips, name, []int64{1 << 20})
	}
	for _, figure := range [][2]string{
		{rings, ourRing}, {rings, nativeRings["boost"]}, {leaks, ours}, {allocated, "events"}, {sustained, withUnits(ours, 1000) + journalOff},
		{daemonCost, withUnits(ours, 1000) + journalOff}, {daemonCost, withUnits(ours, 10_000) + journalOff},
	} {
		r.add(figure[0], figure[1], "", 1)
	}
	targets := r.targets()
	for _, key := range []string{
		"gate_vs_limiter", "throughput_vs_limiter", "ring_vs_native", "verdict_p50_vs_floor", "verdict_p99_vs_floor",
		"socket_vs_verdict", "cost_10x_units", "leaked", "allocations",
	} {
		if !slices.ContainsFunc(targets, func(g target) bool { return g.Key == key }) {
			t.Errorf("the ratio %s has gone", key)
		}
	}
}

// And they read these keys of the report.
func TestTheReleasedKeysStay(t *testing.T) {
	text, err := json.Marshal(report{Targets: []target{{}}, Figures: []figureRow{{Unit: "ns"}}, Latencies: []latencyRow{{Nanos: map[string]spread{"p50": {}}}}})
	var decoded any
	if err := errors.Join(err, json.Unmarshal(text, &decoded)); err != nil {
		t.Fatal(err)
	}
	for _, path := range strings.Fields(`version machine unfit rounds ratios notes
		targets.key targets.value targets.at_most targets.target targets.met targets.meaning
		figures.title figures.name figures.unit figures.median figures.low figures.high
		latencies.title latencies.name latencies.samples latencies.ns.p50.median latencies.ns.p50.low latencies.ns.p50.high`) {
		node, found := decoded, true
		for key := range strings.SplitSeq(path, ".") {
			if list, ok := node.([]any); ok {
				node = list[0]
			}
			object, _ := node.(map[string]any)
			node, found = object[key]
		}
		if !found {
			t.Errorf("the key %s has gone", path)
		}
	}
}
