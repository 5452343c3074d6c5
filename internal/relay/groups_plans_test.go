package relay_test

import (
	"fmt"
	"strings"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/demo/hosts"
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

// A host hears of commands only after a plan's time. It ends with the limits of the host that gave them.
func plansComeLate(r *rig, a, b, c *host) {
	c.Relay.Kill()
	a.do("set-limit G contracts-simple 100 day block")
	a.do("set-limit G notional 2000 day block")
	// The commands must all be given before the plans' time, so a slow machine gets a later one.
	for lead := 400 * time.Millisecond; ; lead *= 2 {
		due, failed := time.Now().Add(lead), false
		from := " --from " + due.Format(time.RFC3339Nano)
		for _, command := range []string{
			"set-limit G trades 11 day block" + from, "set-limit G trades 777 day block",
			"set-limit G contracts-simple 5 day block" + from, "withdraw G contracts-simple",
			"set-limit G notional 5 day block" + from, "withdraw G notional", "set-limit G notional 1000 day block",
		} {
			_, err := a.Ctl(append(strings.Fields(command), "--reason", "a test")...)
			failed = failed || err != nil
		}
		if !failed && time.Now().Before(due) {
			break
		} else if lead > time.Minute {
			r.t.Fatal("the commands were not all carried out")
		}
		time.Sleep(time.Until(due))
		a.do("set-limit G contracts-simple 100 day block")
	}
	expectCount(rule.Trades, "0 of 11", a, b)
	c.restartRelay()
	settle(a, b, c)
	expectCount(rule.Trades, "0 of 11", a, b, c)
	expectCount(rule.ContractsSimple, "0 of 100", a, b, c)
	expectCount(rule.Notional, "0 of 1000", a, b, c)
}
