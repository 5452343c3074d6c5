package suggest

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input"
	"github.com/mwrp/mwrp/internal/replay"
	"github.com/mwrp/mwrp/internal/testing/replaytest"
)

func rejects(r *replay.Result) bool {
	for _, u := range r.Units {
		if u.Rejected+u.ModificationsRejected > 0 {
			return true
		}
	}
	return false
}

func TestHeadroomOneIsTheLeastThatNeverTriggers(t *testing.T) {
	one, err := ParseHeadroom("1")
	if err != nil {
		t.Fatal(err)
	}
	periods := []rule.Period{250 * rule.Millisecond, rule.Second, 5 * rule.Second, 60 * rule.Second, rule.Day}
	rapid.Check(t, func(t *rapid.T) {
		warn := func(text string) { t.Errorf("warning: %s", text) }
		rows := replaytest.Rows(t, 400, input.Modify)
		found, err := Measure(replaytest.Config(), replaytest.Units, periods, Optional, replaytest.Flow(rows), warn)
		if err != nil {
			t.Fatal(err)
		}
		like := rule.Limit{Period: rapid.SampledFrom(periods).Draw(t, "period"), Action: rule.Block}
		s := &rule.Settings{Policy: rule.DefaultPolicy(), Units: replaytest.Units}
		s.Limits = found.Limits(s, like, one, warn)
		s.Policy.MinPeriod = rule.Millisecond
		for c := range rule.Count(len(s.Policy.Defaults)) {
			s.Policy.Defaults[c].Limit = 0 // so that a count with no suggestion triggers
		}
		if r := replaytest.Play(t, s, rows); len(r.Triggers) > 0 || rejects(r) {
			t.Fatalf("the suggested limits stop the flow: %+v", r)
		}
		if len(s.Limits) > 0 {
			i := rapid.IntRange(0, len(s.Limits)-1).Draw(t, "lowered")
			l := &s.Limits[i]
			l.Limit.Limit--
			r := replaytest.Play(t, s, rows)
			foreseen := func(p Peak) bool {
				first := r.Triggers[0]
				return p.Period == like.Period && p.Target == l.Target && p.Count == l.Count && first.Target == p.Target && first.Count == p.Count && first.Time.Equal(p.Time)
			}
			if l.Count.IsCap() && !rejects(r) || !l.Count.IsCap() && (len(r.Triggers) == 0 || !slices.ContainsFunc(found.Peaks, foreseen)) {
				t.Fatalf("%+v, one below its peak, gives %+v", l, r)
			}
		}
	})
}

func TestHeadroomIsExact(t *testing.T) {
	for _, c := range []struct {
		factor     string
		peak, want uint64
	}{{"1.1", 10, 11}, {"1.1", 11, 13}, {"2", 7, 14}, {"010", 1, 10}, {"999999999", 1 << 60, rule.MaxLimit}} {
		if h, err := ParseHeadroom(c.factor); err != nil || h.Above(c.peak) != c.want {
			t.Errorf("%+v: error %v", c, err)
		}
	}
}

func FuzzParseHeadroom(f *testing.F) {
	for _, seed := range []string{"1", "0.99", "1e999999999", "-2", "3/0", "NaN", "1.000000001"} {
		f.Add(seed, uint32(1000))
	}
	f.Fuzz(func(t *testing.T, text string, peak uint32) {
		if h, err := ParseHeadroom(text); err == nil && h.Above(uint64(peak)) < uint64(peak) {
			t.Errorf("headroom %q puts the limit below the peak %d", text, peak)
		}
	})
}
