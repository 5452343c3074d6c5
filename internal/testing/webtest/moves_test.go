package webtest

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// apply runs mwrpctl settings apply with these flags.
func (d *fixture) apply(flags ...string) {
	d.Helper()
	args := append([]string{"settings", "apply", "--run-dir", d.path("run"), "--reason", "r"}, flags...)
	if out, err := exec.Command(d.program("mwrpctl"), args...).CombinedOutput(); err != nil {
		d.Fatalf("%v\n%s", err, out)
	}
	d.server.Expire()
}

// move applies the usual tables with some pieces of text replaced, as pairs of old and new.
func (d *fixture) move(pairs ...string) {
	d.Helper()
	edit := strings.NewReplacer(pairs...).Replace
	d.apply("--replace-all", "--units", d.write("moved.csv", edit(unitsTable)), "--limits", d.write("moved-limits.csv", edit(limitsTable)))
}

// enableOf returns the command that enables a target as it now stands.
func (d *fixture) enableOf(target string) object {
	d.server.Expire()
	return object{"op": "enable", "target": target, "reason": "test", "trigger": answer[programPage](d, "bob", "program?name="+target, nil).Program.Trigger}
}

func TestEnableNamesTheKillsOfAUnitThatHasMoved(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	kill := func(target, action, reason string) { d.ask("bob", "commands", killOf(target, action, reason), 200) }
	kills := func(unit string) string { return d.ask("bob", "commands/preview", d.enableOf(unit), 200) }

	kill("POOL", "block", "long since lifted")
	d.ask("bob", "commands", d.enableOf("ALDER-3"), 200)
	d.ask("bob", "commands", d.enableOf("CEDAR"), 200)
	kill("BIRCH", "block", "its own")
	d.orders("ALDER-1", 101)
	kill("ALDER", "block", "raised nothing")
	kill("ALDER", "block", "found it held")
	kill("ALDER-2", "block", "while in the group")

	d.move("GEMINI,ALDER,", "GEMINI,,", "BIRCH,Birch,ISE,,", "BIRCH,Birch,ISE,POOL,Oak", "BIRCH,orders-simple,50,3600,delete-and-block\n", "")
	kill("ALDER", "block", "after it had left")
	kill("ALDER-2", "delete-and-block", "by itself")
	d.holds(kills("ALDER-2"), "raised nothing", "found it held", "while in the group", "by itself")
	d.lacks(kills("ALDER-2"), "after it had left", "warning")
	d.holds(kills("BIRCH"), "its own")
	d.lacks(kills("BIRCH"), "long since lifted")

	audit := must(exec.Command(d.program("mwrpctl"), "audit", "--run-dir", d.path("run"), "--target", "ALDER-2").Output())
	d.holds(string(audit), "raised nothing")
}

func TestANewMemberIsNotShownTheLastOnesCounts(t *testing.T) {
	t.Parallel()
	d := newFixture(t).start(smallHouse, "")
	d.orders("BIRCH", 43)
	d.orders("ALDER-1", 17)
	d.move("BIRCH,Birch", "BIRCH,Alder")
	d.holds(d.ask("bob", "program?name=BIRCH", nil, 200), `"value":43`, `"peak":43`)
	d.lacks(d.ask("alder", "program?name=BIRCH", nil, 200)+d.ask("alder", "programs", nil, 200), `"value":43`, `"peak":43`, `"share":0.86`)
	d.holds(d.ask("alder", "status", nil, 200), `"near_programs":0`, `"shared_programs":2`)
	d.holds(d.ask("alder", "program?name=ALDER", nil, 200), `"value":17`, `"peak":17`)

	b := d.browseAs("alder")
	b.visit("program=BIRCH")
	b.sees(".plots", "may still hold another member’s events")

	// Without the log, nothing says that its own group was always its own.
	if err := os.Rename(d.path("state"), d.path("away")); err != nil {
		t.Fatal(err)
	}
	d.lacks(d.ask("alder", "program?name=ALDER", nil, 200), `"value":17`, `"peak":17`)
}
