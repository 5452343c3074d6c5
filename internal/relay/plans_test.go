package relay

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

func TestCommandsAt(t *testing.T) {
	limit := func(n uint64) rule.Limit { return rule.Limit{Limit: n, Action: rule.Block} }
	first, second := rule.LimitRow{Limit: limit(5), From: 10}, rule.LimitRow{Limit: limit(6), From: 20}
	both := []rule.LimitRow{first, second}
	set, withdraw := rule.Command{Op: rule.OpSetLimit, Limit: limit(777)}, rule.Command{Op: rule.OpWithdraw}
	temporary := rule.Command{Op: rule.OpSetLimit, Limit: limit(777), Until: 15}
	plan := func(row rule.LimitRow) rule.Command {
		return rule.Command{Op: rule.OpPlanLimit, Limit: row.Limit, From: row.From}
	}
	for name, test := range map[string]struct {
		command rule.Command
		out     rule.Outcome
		want    []string // at first, and then at each Before
	}{
		"a set-limit whose host has no plans": {set, rule.Outcome{}, []string{"set-limit 777"}},
		"a set-limit":                         {set, rule.Outcome{Waiting: both}, []string{"set-limit 777", "10: plan-limit 5", "20: plan-limit 6"}},
		"a temporary limit":                   {temporary, rule.Outcome{Waiting: both[:1]}, []string{"set-limit 777 until 15", "10: plan-limit 5"}},
		"the earlier plan":                    {plan(first), rule.Outcome{Waiting: both}, []string{"plan-limit 5", "10: plan-limit 5", "20: plan-limit 6"}},
		"the later plan":                      {plan(second), rule.Outcome{Waiting: both}, []string{"plan-limit 6", "10: plan-limit 6", "20: plan-limit 6"}},
		"a plan that replaces one":            {plan(first), rule.Outcome{Waiting: both[:1], Withdrawn: both[:1]}, []string{"plan-limit 5", "10: plan-limit 5"}},
		"a withdraw that leaves no limit":     {withdraw, rule.Outcome{Withdrawn: both[:1]}, []string{"withdraw 0", "10: set-limit 0"}},
		"a withdraw of both plans": {
			withdraw, rule.Outcome{Withdrawn: both, Permanent: limit(100)},
			[]string{"withdraw 0", "10: set-limit 100, withdraw 0", "20: set-limit 100"},
		},
		"a withdraw of the earlier plan": {
			withdraw, rule.Outcome{Withdrawn: both[:1], Waiting: both[1:], Permanent: limit(100)},
			[]string{"withdraw 0", "10: set-limit 100", "20: plan-limit 6"},
		},
		"a withdraw of the later plan": {
			withdraw, rule.Outcome{Withdrawn: both[1:], Waiting: both[:1], Permanent: limit(100)},
			[]string{"withdraw 0", "10: withdraw 0", "20: plan-limit 5"},
		},
		"a withdraw under a temporary limit": {
			withdraw, rule.Outcome{Withdrawn: both[:1], Permanent: limit(100), Was: limit(777), WasUntil: 15},
			[]string{"withdraw 0", "10: set-limit 100, set-limit 777 until 15", "15: set-limit 100"},
		},
	} {
		n := &wire.Change{Command: test.command}
		addPlans(n, &test.out)
		var got []string
		for now := int64(0); now != 0 || got == nil; now = commandsAt(n, now)[0].Before {
			var words []string
			for _, c := range commandsAt(n, now) {
				words = append(words, strings.TrimSuffix(fmt.Sprint(c.Op, " ", c.Limit.Limit, " until ", c.Until), " until 0"))
			}
			got = append(got, strings.TrimPrefix(fmt.Sprint(now, ": ", strings.Join(words, ", ")), "0: "))
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}
