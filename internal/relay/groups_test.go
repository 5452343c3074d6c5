package relay_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/demo/hosts"
)

func TestGroups(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b, c := r.host("a"), r.host("b"), r.host("c")
	expectRole("primary", a, b, c)
	for _, step := range []func(r *rig, a, b, c *host){sumTrips, commandsReachAll, blockWins, holdsStay, lateBreach, settingsCross, valuesSum, plansComeLate, garbageIsSkipped} {
		step(r, a, b, c)
	}
	expectAlarm("relay-settings", false, a, b, c)
	for _, h := range []*host{a, b, c} {
		h.verify()
	}
}

func sumTrips(r *rig, a, b, c *host) {
	a.send("SOLO", 7)
	a.send("G1", 60)
	b.send("G2", 40)
	expectOrders("G", 100, a, b, c)
	expectStates("G", "open open", a, b, c)
	expectOrders("SOLO", 0, b, c) // it does not span hosts
	if n := must(b.Send("G2", 10))(r.t); n != 1 {
		r.t.Fatalf("%d orders got in at the limit, want the one that crosses", n)
	}
	expectStates("G", "blocked blocked", a, b, c)
	settle(a, b, c) // c may have found the breach itself, and its enable would then cross the trigger of b
	c.do("enable G")
	expectStates("G", "open open", a, b, c)
	settle(a, b, c)
	expectStates("G", "open open", a, b, c)
	expectOrders("G", 0, a, b, c)
}

func commandsReachAll(r *rig, a, b, c *host) {
	a.do("kill G2 --action delete-and-block")
	b.do("set-limit G orders-simple 150 day block")
	expectStates("G", "open deleted", a, b, c)
	expectLimit("G", 150, a, b, c)
	b.do("enable G2")
	expectStates("G", "open open", a, b, c)

	path := filepath.Join(r.t.TempDir(), "units.csv")
	check(r.t, os.WriteFile(path, []byte(units+"NEW,M,ISE,LOAD\n"), 0o644))
	c.do("settings apply --units " + path + " --limits " + filepath.Join(r.dir, "limits.csv"))
	expect("the new unit", "open", func(s hosts.State) string { return s.States("NEW") }, a, b, c)
	expectLimit("G", 100, a, b, c)
	if out, _ := a.Ctl("audit"); !strings.Contains(out, ` on c: "a test"`) {
		r.t.Errorf("the audit log of a does not say where the command was given:\n%s", out)
	}
}

// An enable and a kill cross, in either order. The killed unit stays blocked, and the other opens.
func blockWins(_ *rig, a, b, c *host) {
	for _, cutOff := range []*host{a, b} {
		a.do("kill G")
		expectStates("G", "blocked blocked", a, b, c)
		cutOff.link.cut()
		a.do("enable G")
		b.do("kill G2")
		if cutOff == b {
			expectStates("G", "open open", c)
		}
		cutOff.link.restore()
		settle(a, b, c)
		expectStates("G", "open blocked", a, b, c)
		c.do("enable G")
		expectStates("G", "open open", a, b, c)
	}
}

// A group's enable that keeps a unit shut keeps it so on every host, until that unit's own enable.
func holdsStay(_ *rig, a, b, c *host) {
	a.do("kill G")
	expectStates("G", "blocked blocked", a, b, c)
	b.do("kill G2")
	settle(a, b, c)
	c.do("enable G --keep-holds")
	settle(a, b, c)
	expectStates("G", "open blocked", a, b, c)
	a.do("enable G2")
	expectStates("G", "open open", a, b, c)
}

// A host that was cut off finds a breach that the others have since dealt with, and
// brings orders from before the enable. Neither may block the member again.
func lateBreach(_ *rig, a, b, c *host) {
	c.link.cut()
	c.send("H2", 90)
	a.send("H1", 101)
	expectStates("H", "deleted deleted", a, b)
	a.do("enable H")
	expectStates("H", "open open", a, b)
	b.send("H1", 20)
	expectAlarm("relay-partition", true, a, c)
	expectAlarm("relay-broker", true, c)
	c.link.restore()
	settle(a, b, c)
	expectStates("H", "open open", a, b, c)
	expectOrders("H", 20, a, b, c)
	expectAlarm("relay-partition", false, a, b, c)
}

// Two limits cross. Every host ends with the one that is later in the stream.
func settingsCross(_ *rig, a, b, c *host) {
	a.link.cut()
	a.do("set-limit H orders-simple 300 day block")
	b.do("set-limit H orders-simple 200 day block")
	expectLimit("H", 200, c)
	a.link.restore()
	settle(a, b, c)
	expectLimit("H", 300, a, b, c)
}

func garbageIsSkipped(r *rig, a, b, c *host) {
	expectAlarm("relay-refused", false, a, b, c)
	must(r.cluster.client().Publish(context.Background(), "MWRP.log.other.rule", []byte("not a message")))(r.t)
	expectAlarm("relay-refused", true, a, b, c)
	settle(a, b, c)
}
