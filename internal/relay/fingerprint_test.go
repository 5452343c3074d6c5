package relay

import (
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func oldSettings() rule.Settings {
	return rule.Settings{
		Policy: rule.DefaultPolicy(),
		Units:  []rule.UnitRow{{Unit: "A1", Member: "Acme", Market: rule.Gemini, Group: "G"}},
		Limits: []rule.LimitRow{
			{Target: "G", Count: rule.OrdersSimple, Limit: rule.Limit{Limit: 10, Period: 5 * rule.Second, Action: rule.Block, Warn: 80}},
			{Target: "G", Count: rule.ContractsSimple, Limit: rule.Limit{Limit: 1000, Period: rule.Day, Action: rule.Notify}},
		},
	}
}

func TestFingerprints(t *testing.T) {
	const firstRelease = "50d354600553fe9f"
	if got := newOwnSettings(oldSettings()).fingerprintAt(0); got != firstRelease {
		t.Errorf("got %s, and the first release gives %s", got, firstRelease)
	}
	seen := map[string]bool{firstRelease: true}
	for i, change := range []func(*rule.Settings){
		func(s *rule.Settings) { s.Policy.Modify = rule.ModifyNone },
		func(s *rule.Settings) { s.Policy.Unlisted = rule.UnlistedAlarm },
		func(s *rule.Settings) { s.Policy.Highest[rule.Trades] = 5 },
		func(s *rule.Settings) { s.Policy.Calendar = []rule.CalendarDay{{Date: 17_000}} },
		func(s *rule.Settings) { s.Limits[0].Period++ },
		func(s *rule.Settings) { s.Limits[1].Count = rule.QuantityCap },
		func(s *rule.Settings) { s.Limits[0].From = 1 },
		func(s *rule.Settings) { s.Limits[0].From = 2 },
	} {
		s := oldSettings()
		change(&s)
		got := newOwnSettings(s).fingerprintAt(0)
		if seen[got] {
			t.Errorf("change %d is not noticed", i)
		}
		seen[got] = true
	}
}

func TestHostsAgreeWhileOnlyOneHasCarriedOutAPlan(t *testing.T) {
	const due = 100
	for _, c := range []struct {
		limit uint64 // that the host which is ahead has; the plan is for 20
		now   int64
		alarm bool
	}{{20, due, false}, {21, due, true}, {20, due - 1, true}} {
		behind, ahead := oldSettings(), oldSettings()
		plan := behind.Limits[0]
		plan.Limit.Limit, plan.From = 20, due
		behind.Limits, ahead.Limits[0].Limit.Limit = append(behind.Limits, plan), c.limit
		matches := func(own, peer rule.Settings) bool {
			s := newOwnSettings(peer)
			return newOwnSettings(own).match(&heartbeat{Settings: s.fingerprintAt(0), NextPlan: s.nextPlan(), Time: c.now}, c.now)
		}
		if agree := matches(behind, ahead) && matches(ahead, behind); agree == c.alarm {
			t.Errorf("%+v: they agree: %v", c, agree)
		}
	}
}
