package webtest

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/tables"
)

// await waits for the daemon to have this health, which /healthz and /metrics must then report.
func (d *fixture) await(health string) {
	d.Helper()
	has := func() bool { return answer[struct{ Health string }](d, "vic", "status", nil).Health == health }
	for deadline := time.Now().Add(time.Minute); !has() && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
		d.server.Expire()
	}
	code := map[bool]int{true: 200, false: 503}[health == "serving"]
	d.holds(d.send(d.request("", "/healthz", nil), code), health)
	d.holds(d.send(d.request("", "/metrics", nil), 200), fmt.Sprintf("mwrp_daemon_health{health=%q} 1", health))
}

func TestItFollowsTheDaemon(t *testing.T) {
	d := newFixture(t)
	kill := object{"op": "kill", "target": "BIRCH", "reason": "test"}
	d.await("dead")
	d.holds(d.ask("vic", "status", nil, 200), `"problem"`)
	d.ask("ada", "commands", kill, 503)

	d.start(smallHouse, "").await("serving")
	d.equal(d.daemon.Process.Signal(syscall.SIGSTOP), nil)
	d.await("stuck")
	d.holds(d.ask("ada", "commands", kill, 503), "not sent")
	d.equal(d.daemon.Process.Signal(syscall.SIGCONT), nil)
	d.await("serving")
	d.equal(d.names("vic", "units?state=held"), []string{})

	d.ask("ada", "commands", kill, 200)
	d.daemon.Kill()
	d.await("dead")
	d.equal(d.names("vic", "units?state=held"), []string{"BIRCH"})
	d.holds(d.ask("vic", "triggers/1", nil, 200), `"name":"ada"`)

	d.equal(os.RemoveAll(d.path("run")), nil)
	d.equal(os.RemoveAll(d.path("state")), nil)
	d.start(smallHouse, "").await("serving")
	d.equal(d.names("vic", "units?state=held"), []string{})
	d.ask("vic", "triggers/1", nil, 404)
}

func TestFromTriggerToEnable(t *testing.T) {
	d := newFixture(t).start(smallHouse, "")
	d.orders("BIRCH", 45)
	d.orders("ALDER-1", 110)
	d.equal(d.names("vic", "programs"), []string{"ALDER", "BIRCH", "POOL"})
	top := answer[overview](d, "vic", "status", nil)
	d.equal([]int{top.Units, top.Programs, top.Stopped, top.Near}, []int{5, 3, 2, 1})
	d.holds(d.send(d.request("", "/metrics", nil), 200),
		"mwrp_triggers_total 1\n", "mwrp_blocked_units 2\n", "mwrp_events_total 146\n", `reason="limit"} 9`)
	d.holds(d.ask("vic", "program?name=alder-2", nil, 200), `"name":"ALDER"`, `"value":101}`, `"rejected_since_block":9`)
	d.holds(d.ask("vic", "triggers/1", nil, 200), `"unit":"ALDER-1","events":101`)

	enable := object{"op": "enable", "target": "ALDER", "trigger": 1}
	d.holds(d.ask("ada", "commands/preview", enable, 200), `"units":["ALDER-1","ALDER-2"]`)
	d.holds(d.ask("ada", "commands", enable, 400), "reason")
	enable["reason"], enable["units"] = "fixed", []string{"ALDER-1"}
	d.holds(d.ask("ada", "commands", enable, 409), "ALDER-2")
	enable["units"] = []string{"ALDER-2", "ALDER-1"}
	d.ask("bob", "commands", object{"op": "kill", "target": "ALDER-2", "action": "delete-and-block", "reason": "worse"}, 200)
	d.holds(d.ask("ada", "commands", enable, 409), "newer trigger")
	enable["trigger"] = 2
	d.ask("ada", "commands", enable, 200)
	d.equal(d.names("vic", "units?state=held"), []string{})
	d.holds(string(must(os.ReadFile(d.path("state/audit.jsonl")))), `"account":"ada","reason":"fixed"`)

	first := answer[auditPage](d, "vic", "audit?program=ALDER&limit=3", nil)
	rest := answer[auditPage](d, "vic", fmt.Sprint("audit?program=ALDER&before=", first.Older), nil)
	d.equal([]any{first.Rows[0].Text, first.Rows[0].By.Name, len(rest.Rows), rest.Rows[0].Trigger, rest.Older}, []any{"enable ALDER, lifting the kill of ALDER-2", "ada", 2, 1, 0})
}

func TestTwoPersonEnable(t *testing.T) {
	d := newFixture(t).start(smallHouse+"[access]\ntwo_person_enable = true\n", "")
	d.orders("BIRCH", 51)
	enable := object{"op": "enable", "target": "BIRCH", "trigger": 1, "reason": "fixed"}
	d.holds(d.ask("ada", "commands/preview", enable, 200), `"two_person":true`)
	d.holds(d.ask("ada", "commands", enable, 200), `"proposed":true`)
	d.holds(d.ask("vic", "proposals", nil, 200), `"target":"BIRCH"`, `"name":"ada"`)
	d.holds(d.ask("ada", "commands", enable, 409), "different operator")
	d.equal(d.names("vic", "units?state=held"), []string{"BIRCH"})
	d.ask("bob", "commands", enable, 200)
	d.equal(d.names("vic", "units?state=held"), []string{})
	d.holds(d.ask("vic", "proposals", nil, 200), `"rows":[]`)
}

func TestAPeriodInMilliseconds(t *testing.T) {
	d := newFixture(t).start(smallHouse, "")
	set := object{"op": "set-limit", "target": "BIRCH", "count": "orders-simple", "limit": "9", "seconds": "1.0005", "reason": "call"}
	d.holds(d.ask("bob", "commands", set, 400), "fraction of a millisecond")
	set["seconds"] = "1001ms"
	d.holds(d.ask("bob", "commands", set, 200), `"limit":{"limit":9,"seconds":1.001,`)
	d.holds(d.ask("vic", "program?name=BIRCH", nil, 200), `"seconds":1.001,`)
}

func TestLimitsChangeOnlyAsShown(t *testing.T) {
	d := newFixture(t).start(smallHouse, "")
	sheet := object{"name": "birch.csv", "member": "Birch", "reason": "form", "content": []byte("target,count,limit,seconds,action\nBIRCH,orders-simple,lots,1,block\n")}
	d.holds(d.ask("ada", "limits/diff", sheet, 400), "birch.csv", "2", "lots")
	var workbook bytes.Buffer
	d.equal(tables.WriteLimits(&workbook, tables.XLSX, []tables.SourcedLimit{{LimitRow: rule.LimitRow{Target: "BIRCH", Limit: rule.Limit{Limit: 75, Period: rule.Second, Action: rule.Block}}}}), nil)
	sheet["name"], sheet["content"] = "birch.xlsx", workbook.Bytes()
	d.holds(d.ask("ada", "limits", sheet, 400), "base")
	sheet["base"] = answer[difference](d, "ada", "limits/diff", sheet).Base

	set := object{"op": "set-limit", "target": "BIRCH", "count": "orders-simple", "limit": "1,000", "seconds": "day", "reason": "call"}
	d.holds(d.ask("bob", "commands", set, 200), `"was":{"limit":50`, `"limit":{"limit":1000,"seconds":0`)
	d.holds(d.ask("ada", "limits", sheet, 409), "have changed")
	diff := answer[difference](d, "ada", "limits/diff", sheet)
	d.equal([]any{len(diff.Changes), diff.Changes[0].Now, diff.Changes[0].Undoes.IsZero()}, []any{1, "75/1s block", false})
	sheet["base"] = diff.Base
	d.ask("ada", "limits", sheet, 200)
	d.holds(d.ask("vic", "programs", nil, 200), `"limit":75,`, `"limit":100,`)

	set["until"] = "30m"
	d.ask("bob", "commands", set, 200)
	d.holds(d.ask("vic", "program?name=BIRCH", nil, 200), `"limit":1000,`, `"until"`)
}

func TestAMemberSeesOnlyItsOwn(t *testing.T) {
	d := newFixture(t).start(smallHouse, "")
	d.orders("BIRCH", 51) // trigger 1
	d.orders("ALDER-3", 1234)
	d.orders("CEDAR", 5767)  // trigger 2, at 7001
	d.orders("ALDER-1", 101) // trigger 3
	d.ask("ada", "commands", object{"op": "kill", "target": "CEDAR", "action": "delete-and-block", "reason": "secret"}, 200)
	d.ask("ada", "commands", object{"op": "set-limit", "target": "POOL", "count": "orders-stock", "limit": "9", "seconds": "1", "reason": "secret"}, 200)

	private := []string{"BIRCH", "Birch", "CEDAR", "Cedar", "secret", `"ada"`, ":7001", "7,001", ":5767", d.dir}
	var staffSaw string
	for _, path := range []string{"status", "units", "programs", "program?name=POOL", "audit", "audit?program=POOL", "triggers/2", "triggers/3"} {
		staffSaw += d.ask("vic", path, nil, 200)
		d.lacks(d.ask("alder", path, nil, 200), private...)
	}
	d.holds(staffSaw, private...)
	for _, path := range []string{"program?name=BIRCH", "program?name=CEDAR", "audit?program=CEDAR", "triggers/1", "triggers/4"} {
		d.ask("alder", path, nil, 404)
	}
	d.equal(d.names("alder", "programs?q=cedar"), []string{})
	d.equal(d.names("alder", "units?state=held"), []string{"ALDER-1", "ALDER-2", "ALDER-3"})
	d.equal(answer[programPage](d, "alder", "program?name=POOL", nil).Program.Trigger, 2)
	d.holds(d.ask("alder", "triggers/2", nil, 200), `"unit":"ALDER-3","events":1234`)
	d.holds(d.ask("alder", "triggers/3", nil, 200), `"value":101`)
	d.holds(d.ask("alder", "audit", nil, 200), `"trigger":2`, `"trigger":3`, "set-limit POOL")

	d.daemon.Kill() // or it would put the log back
	d.equal(os.Remove(d.path("state/audit.jsonl")), nil)
	d.holds(d.ask("vic", "audit", nil, 503), d.dir)
	d.lacks(d.ask("alder", "audit", nil, 503), d.dir)
}

func TestTenThousandUnits(t *testing.T) {
	units := []byte(unitsTable)
	for i := range 9995 {
		units = fmt.Appendf(units, "U%04d,Firm %03d,ISE,,\n", i, 999-i/10)
	}
	d := newFixture(t).start("[capacity]\nunits = 10000\npool = \"40MiB\"\n", string(units))
	d.ask("ada", "commands", setLimit("U7000", "orders-simple", "100", "day", ""), 200) // the default period may pass before the look
	d.orders("U7000", 10)
	all := answer[listPage](d, "vic", "programs", nil)
	d.equal([]any{all.Total, len(all.Rows), all.Rows[0].Name}, []any{9998, 50, "U7000"})
	d.equal(d.names("vic", "programs?q=firm+998&offset=8&limit=4"), []string{"U0018", "U0019"})
	d.equal(d.names("vic", "programs?q=firm+998&offset=80&limit=4"), []string{"U0018", "U0019"})
	d.equal(d.names("vic", "programs?sort=member&q=firm&limit=1"), []string{"U9990"})
	if series := strings.Count(d.send(d.request("", "/metrics", nil), 200), "\nmwrp_"); series > 56+18 { // as the manual says, with one engine
		t.Errorf("%d series", series)
	}
}
