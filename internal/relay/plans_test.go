package relay_test

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/demo/hosts"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// This file has more steps of TestGroups.

func (h *host) fill(unit string, value uint64) {
	h.Gate.FillValued(must(h.Gate.Lookup(unit))(h.t), engine.Simple, 1, value, time.Now().UnixNano(), 0)
}

// planSoon gives a set-limit as early a time as the daemon takes, which refuses one that has passed.
func (h *host) planSoon(command string) {
	h.t.Helper()
	for lead := 200 * time.Millisecond; ; lead *= 2 {
		out, err := h.Ctl(append(strings.Fields(command), "--reason", "a test", "--from", time.Now().Add(lead).Format(time.RFC3339Nano))...)
		if err == nil {
			return
		} else if lead > time.Minute {
			h.t.Fatalf("%s on %s: %v: %s", command, h.Name, err, out)
		}
	}
}

// expectCount checks a count of G, as its value and its limit.
func expectCount(count rule.Count, want string, on ...*host) {
	on[0].t.Helper()
	expect(fmt.Sprint("the ", count, " of G"), want, func(s hosts.State) string {
		for _, c := range s.Programs["G"].Counts {
			if c.Count == count {
				return fmt.Sprint(c.Value, " of ", c.Limit.Limit)
			}
		}
		return "none"
	}, on...)
}

func valuesSum(r *rig, a, b, c *host) {
	a.fill("G1", 5) // while no limit needs it, its value stays here
	settle(a, b, c)
	if n := r.cluster.values("a"); n != 0 {
		r.t.Errorf("values of %d were published, which the first release cannot read", n)
	}
	a.do("set-limit G trades 1 day block --from 1h")
	a.planSoon("set-limit G trades 3 day delete-and-block")
	a.do("set-limit G notional 1000 day block")
	expectCount(rule.Trades, "0 of 3", a, b, c)
	expectCount(rule.Notional, "0 of 1000", a, b, c)
	b.do("withdraw G trades")
	a.fill("G1", 600)
	b.fill("G2", 400)
	expectCount(rule.Notional, "1000 of 1000", a, b, c)
	expectStates("G", "open open", a, b, c)
	b.fill("G2", 1)
	expectStates("G", "blocked blocked", a, b, c)
	c.fill("G1", 0)
	expectStates("G", "deleted deleted", a, b, c)
	settle(a, b, c)
	c.do("enable G")
	expectStates("G", "open open", a, b, c)
}

// A host hears of plans only after their time. It ends as if it had heard at once.
func plansComeLate(r *rig, a, b, c *host) {
	c.Relay.Kill()
	due := time.Now().UnixNano()
	limit := func(n uint64) rule.Limit { return rule.Limit{Limit: n, Action: rule.Block} }
	for i, command := range []rule.Command{
		{Op: rule.OpPlanLimit, Count: rule.Trades, Limit: limit(11), From: due},
		{Op: rule.OpPlanLimit, Count: rule.Trades, Limit: limit(12), From: due - 1},
		{Op: rule.OpSetLimit, Count: rule.Trades, Limit: limit(13)},
		{Op: rule.OpPlanLimit, Count: rule.Notional, Limit: limit(14), From: due},
		{Op: rule.OpWithdraw, Count: rule.Notional},
		{Op: rule.OpSetLimit, Count: rule.ContractsSimple, Limit: limit(15)},
	} {
		command.Target, command.Time = "G", due-100+int64(i)
		by := record.Actor{User: "ops", Given: time.Unix(0, command.Time)}
		m := wire.Message{Host: "other", ID: "00", Pair: "other", Changes: []wire.Change{{Command: command, By: by, Program: "G"}}}
		must(r.cluster.client().Publish(context.Background(), "MWRP.log.other.rule", m.Append(nil)))(r.t)
	}
	c.restartRelay()
	expectCount(rule.ContractsSimple, "0 of 15", a, b, c)
	expectCount(rule.Trades, "0 of 11", a, b, c)
	expectCount(rule.Notional, "0 of 1000", c)
	expectAlarm("relay-refused", false, c)
}
