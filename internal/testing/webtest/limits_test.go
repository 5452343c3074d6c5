package webtest

import (
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// awaitText returns the first answer that has this text, or that lacks it.
func (d *fixture) awaitText(who, path, text string, has bool) string {
	d.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		d.server.Expire()
		if body := d.ask(who, path, nil, 200); strings.Contains(body, text) == has {
			return body
		} else if time.Now().After(deadline) {
			d.Fatalf("still waiting on %q in %s", text, body)
		}
	}
}

func setLimit(target, count, limit, seconds, from string) object {
	return object{"op": "set-limit", "target": target, "count": count, "limit": limit, "seconds": seconds, "from": from, "reason": "secret"}
}

func TestCapsPlansAndUnlistedUnits(t *testing.T) {
	d := newFixture(t).start("unlisted_units = \"refuse\"\nmodify_while_blocked = \"reduce\"\n"+smallHouse, "")
	g := d.attach("test")
	for _, scene := range []func(*fixture, *engine.Gate){capsAndValue, plans, unlistedUnits} {
		scene(d, g)
	}
}

func capsAndValue(d *fixture, g *engine.Gate) {
	d.holds(d.ask("ada", "commands", setLimit("ALDER", "max-quantity", "500", "1", ""), 400), "period")
	d.ask("ada", "commands", setLimit("ALDER", "orders-simple", "none", "", ""), 400)
	d.ask("alder", "commands", setLimit("ALDER", "max-quantity", "500", "", ""), 403)
	d.ask("ada", "commands", setLimit("ALDER", "max-quantity", "500", "", ""), 200)
	d.ask("ada", "commands", setLimit("ALDER", "notional", "1,000,000", "day", ""), 200)

	unit, now := must(g.Lookup("ALDER-1")), time.Now().UnixNano()
	d.equal(g.OrderSized(unit, engine.Simple, 501, 1, now, 0), engine.Cap)
	d.equal(g.Modify(unit, 501, 1, now), engine.Cap)
	d.equal(g.Order(unit, engine.Simple, now, 0), engine.Accepted)
	g.FillValued(unit, engine.Simple, 7, 1_000_001, now, 0)
	d.equal(g.Sync(), true)
	d.holds(d.awaitText("vic", "status", `"name":"unstated"`, true), `unit \"ALDER-1\"`, `"capped":1,"rejected_modifications":1`, `"modify_while_blocked":"reduce"`)
	d.holds(d.send(d.request("", "/metrics", nil), 200), "mwrp_unstated_calls_total 1\n", `mwrp_capped_orders_total{engine="test"} 1`)
	d.holds(d.ask("alder", "program?name=ALDER", nil, 200),
		`"caps":[{"count":"max-quantity","limit":500,"source":"operator"}]`, `"count":"notional","value":1000001`, `"unstated":{"orders":1,"fills":0}`)
	d.awaitText("alder", "audit", `"trigger":1`, true)
	d.holds(d.ask("alder", "triggers/1", nil, 200), `"count":"notional"`, `"unit":"ALDER-1","events":1,"amount":1000001`)

	d.ask("ada", "commands", setLimit("ALDER", "max-quantity", "none", "", ""), 200)
	d.holds(d.ask("alder", "program?name=ALDER", nil, 200), `"caps":[]`)
}

func plans(d *fixture, _ *engine.Gate) {
	d.holds(d.ask("ada", "commands", setLimit("ALDER", "trades", "9", "1", "-1h"), 409), "in the future")
	d.holds(d.ask("ada", "commands", object{"op": "kill", "target": "ALDER", "from": "1h", "reason": "later"}, 400), "takes no from")
	d.ask("ada", "commands", setLimit("BIRCH", "trades", "4321", "1", "1h"), 200)
	d.ask("ada", "commands", setLimit("ALDER", "notional", "none", "", "2h"), 200)
	from := answer[struct{ From string }](d, "ada", "commands", setLimit("ALDER", "notional", "9", "1", "1h")).From
	d.holds(d.ask("alder", "program?name=ALDER", nil, 200), `"limit":9,"seconds":1,"action":"block","effective":"`+from, `"removes":true`)

	sheet := object{"member": "Birch", "content": []byte("target,count,limit,seconds,action,effective\nBIRCH,trades,5,1,block,2099-01-31\n")}
	d.holds(d.ask("ada", "limits/diff", sheet, 200), `"kind":"plan"`, `"now":"withdrawn"`, `"now":"5/1s block from 2099-01-31`)

	withdraw := object{"op": "withdraw", "target": "ALDER", "count": "notional", "from": from, "reason": "secret"}
	d.holds(d.ask("ada", "commands", withdraw, 200), `"withdrawn":[{"target":"ALDER","count":"notional","limit":9,`)
	d.holds(d.ask("ada", "commands", withdraw, 409), "no notional limit planned")
	d.holds(d.send(d.request("", "/metrics", nil), 200), "mwrp_planned_limits 2\n")

	// A plan that is still ahead when the daemon gets it is recorded as it takes effect. A busy host needs a longer lead.
	var due time.Time
	for lead := 100 * time.Millisecond; ; lead *= 2 {
		due = time.Now().Add(lead)
		soon := setLimit("POOL", "max-notional", "77", "", due.Format(time.RFC3339Nano))
		if _, body := d.try(d.request("ada", "/api/v1/commands", soon)); strings.Contains(body, `"planned":true`) {
			break
		} else if lead > time.Minute {
			d.Fatal(body)
		}
	}
	time.Sleep(time.Until(due))
	d.ask("ada", "commands", setLimit("BIRCH", "trades", "4321", "1", ""), 200) // it moves the clock, which an idle daemon is slow to do
	trail := d.awaitText("alder", "audit", `"kind":"planned"`, true)
	d.holds(trail, "withdraw ALDER", "plan-limit ALDER")
	d.lacks(trail, "BIRCH", "4,321", "secret", "CEDAR", "Cedar")
	d.holds(d.ask("alder", "program?name=POOL", nil, 200), `"count":"max-notional","limit":77`, `"planned":[]`)
}

func unlistedUnits(d *fixture, g *engine.Gate) {
	for _, name := range []string{"BRICH", "NEW"} {
		d.equal(g.Order(must(g.Lookup(name)), engine.Simple, time.Now().UnixNano(), 0), engine.Unlisted)
	}
	d.holds(d.awaitText("vic", "status", "2 units that no table lists", true), `\"BRICH\" (did the engine mean \"BIRCH\"?), \"NEW\""`, `"refused_units":2`)
	d.equal(d.names("vic", "units?state=held"), []string{"ALDER-1", "ALDER-2", "BRICH", "NEW"})
	d.holds(d.ask("vic", "programs?q=brich", nil, 200), `"stray":true,"refused":true`)
	d.holds(d.send(d.request("", "/metrics", nil), 200), `mwrp_units{state="refused"} 2`, `mwrp_units{state="open"} 3`, "mwrp_stray_units 2\n")
	d.holds(d.ask("alder", "status", nil, 200), `"refused_units":0`)

	d.ask("ada", "commands", setLimit("NEW", "orders-simple", "10", "1", ""), 200)
	d.ask("ada", "commands", object{"op": "kill", "target": "BRICH", "reason": "a slip"}, 200)
	d.holds(d.awaitText("vic", "status", `"name":"unlisted-units"`, false), `"refused_units":1`)
	d.awaitText("vic", "audit", `"kind":"alarm-cleared"`, true)
}
