package suggest

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/replaytest"
)

func TestHeadroomOneIsTheLeastThatNeverTriggers(t *testing.T) {
	one, err := ParseHeadroom("1")
	if err != nil {
		t.Fatal(err)
	}
	periods := []rule.Period{250 * rule.Millisecond, rule.Second, 5 * rule.Second, 60 * rule.Second, rule.Day}
	rapid.Check(t, func(t *rapid.T) {
		warn := func(text string) { t.Errorf("warning: %s", text) }
		rows := replaytest.Rows(t, 400)
		peaks, err := Peaks(replaytest.Config(), replaytest.Units, periods, replaytest.Flow(rows), warn)
		if err != nil {
			t.Fatal(err)
		}
		like := rule.Limit{Period: rapid.SampledFrom(periods).Draw(t, "period"), Action: rule.Block}
		s := &rule.Settings{Policy: rule.DefaultPolicy(), Units: replaytest.Units, Limits: Limits(peaks, replaytest.Units, like, one, warn)}
		s.Policy.MinPeriod = rule.Millisecond
		for c := range rule.Count(len(s.Policy.Defaults)) {
			s.Policy.Defaults[c].Limit = 0 // so that a count with no suggestion triggers
		}
		if r := replaytest.Play(t, s, rows); len(r.Triggers) > 0 {
			t.Fatalf("the suggested limits trigger: %+v", r.Triggers[0])
		}
		peaks = slices.DeleteFunc(peaks, func(p Peak) bool { return p.Period != like.Period })
		for i, p := range peaks {
			s.Limits[i].Limit.Limit--
			r := replaytest.Play(t, s, rows)
			if len(r.Triggers) == 0 || r.Triggers[0].Target != p.Target || r.Triggers[0].Count != p.Count || !r.Triggers[0].Time.Equal(p.Time) {
				t.Fatalf("one below %+v gives the triggers %+v", p, r.Triggers)
			}
			s.Limits[i].Limit.Limit++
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
