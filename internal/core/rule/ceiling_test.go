package rule_test

import (
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
)

// A ceiling that is sound but needlessly low would make engines wait.
func TestHeadroom(t *testing.T) {
	limit := func(n uint64, a rule.Action, until int64) rule.Command {
		return rule.Command{Op: rule.OpSetLimit, Target: "G", Limit: rule.Limit{Limit: n, Period: 60 * rule.Second, Action: a, Warn: 1}, Until: until}
	}
	kill := func(target string, a rule.Action) rule.Command {
		return rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: a}}
	}
	s := rule.Settings{Policy: rule.DefaultPolicy(), Units: exchange, Limits: []rule.LimitRow{
		{Target: "G", Limit: rule.Limit{Limit: 100, Period: 60 * rule.Second, Action: rule.DeleteAndBlock}},
	}}
	shadowed := s
	shadowed.Policy.Shadow = [rule.NumMarkets]bool{true, true}

	for _, c := range []struct {
		after   string
		command rule.Command
		want    uint64
	}{
		{"nothing", rule.Command{Op: rule.OpTick}, 90},
		{"a reset", rule.Command{Op: rule.OpReset, Target: "G"}, 100},
		{"a higher limit, with a warning", limit(500, rule.Block, 0), 490},
		{"a limit below the count", limit(5, rule.Block, 0), 0},
		{"notify", limit(5, rule.Notify, 0), rule.Endless},
		{"a lower limit for a while", limit(50, rule.Block, open+second), 40},
		{"a higher limit that may end at the next event", limit(500, rule.Block, open+second), 90},
		{"a kill short of the limit's action", kill("G", rule.Block), 90},
		{"a kill of one unit", kill("A", rule.DeleteAndBlock), 90},
		{"a kill of every unit", kill("G", rule.DeleteAndBlock), rule.Endless},
		{"shadow mode", rule.Command{Op: rule.OpSettings, Settings: &shadowed}, rule.Endless},
	} {
		r := configured(t, small, s)
		r.apply(steady(r.unit("A"), open, 1, 10)...)
		r.mustDo(c.command)
		i := rule.Place{Program: r.UnitState(r.unit("A")).Program}
		if got := r.Ceiling(i) - r.Total(i); got != c.want {
			t.Errorf("after %s the headroom is %d, want %d", c.after, got, c.want)
		}
	}
}
