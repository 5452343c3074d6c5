package web

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/console/live"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

func TestCountsComeBackAfterTheirPeriodAndPeaksTheNextDay(t *testing.T) {
	midnight := time.Date(2016, 7, 25, 0, 0, 0, 0, time.UTC)
	noon := midnight.Add(12 * time.Hour)
	for _, c := range []struct {
		period         rule.Period
		ago            time.Duration
		counted, peaks bool
	}{
		{60 * rule.Second, 3 * time.Minute, false, false},
		{60 * rule.Second, 3*time.Minute + 1, true, false},
		{rule.Day, 12 * time.Hour, false, false},
		{rule.Day, 12*time.Hour + 1, true, true},
	} {
		count := status.Count{Value: 5, Peak: 43, PeakAt: midnight, Limit: rule.Limit{Period: c.period}}
		p := &live.Program{Program: &status.Program{Name: "Desk", Counts: []status.Count{count}}}
		s := scope{true, "acme", func() handovers {
			return handovers{now: noon, at: map[string]time.Time{rule.Fold("DESK"): noon.Add(-c.ago)}}
		}}
		if counted, peaks := !s.shares(p), s.count(p, count) == count; counted != c.counted || peaks != c.peaks {
			t.Errorf("%+v: its counts are shown: %v, and its peaks: %v", c, counted, peaks)
		}
	}
}
