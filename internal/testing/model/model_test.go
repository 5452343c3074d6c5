package model

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
)

func TestAPeriodInMillisecondsEndsToTheNanosecond(t *testing.T) {
	noon := time.Date(2016, 7, 25, 16, 0, 0, 0, time.UTC)
	for gap, want := range map[time.Duration]rule.State{250*time.Millisecond - 1: rule.Blocked, 250 * time.Millisecond: rule.Open} {
		m, err := New(rule.Settings{Policy: rule.DefaultPolicy()})
		if err != nil {
			t.Fatal(err)
		}
		m.SetLimit(noon.UnixNano(), "A", rule.OrdersSimple, rule.Limit{Limit: 1, Period: 250 * rule.Millisecond, Action: rule.Block})
		m.Order(noon.UnixNano(), "A", rule.Simple)
		m.Order(noon.Add(gap).UnixNano(), "A", rule.Simple)
		if got := m.State("A"); got != want {
			t.Errorf("two orders %v apart leave the unit %v", gap, got)
		}
	}
}
