package relay_test

import (
	"strings"
	"testing"
)

// Under load, everything that can fail does. In the end each order is counted once on each host.
func TestFaults(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b := r.host("a", "--pair", "east"), r.host("b", "--batch-every", "20ms")
	standby := r.host("s", "--pair", "east", "--standby")
	expectRole("primary", a, b)
	expectRole("standby", standby)
	stopA, stopB := a.load("L1", "SOLO"), b.load("L2")

	a.do("kill H")
	expectStates("H", "blocked blocked", b, standby)
	b.do("enable H")
	expectStates("H", "open open", a, standby)
	for _, h := range []*host{a, b, standby, a, b} {
		h.flowing()
		h.Relay.Kill()
		check(t, h.StartRelay())
	}
	b.flowing()
	b.Daemon.Kill()
	check(t, b.StartDaemon())

	b.flowing()
	leader := r.cluster.killLeader()
	a.do("kill G1")
	expectStates("G", "blocked open", b)
	r.cluster.start(leader)

	b.link.cut()
	b.do("kill G2 --action delete-and-block")
	expectAlarm("relay-broker", true, b)
	b.link.restore()
	b.flowing()

	sentA, sentB := stopA(), stopB()
	t.Logf("a sent %d orders of each unit, and b %d", sentA, sentB)
	expectOrders("LOAD", sentA+sentB, a, b, standby)
	expectOrders("SOLO", sentA, a, standby)
	expectOrders("SOLO", 0, b)
	expectStates("G", "blocked deleted", a, b, standby)
	expectStates("H", "open open", a, b, standby)
	for _, h := range []*host{a, standby} {
		if out, _ := h.Ctl("audit"); strings.Count(out, "enable H") != 1 {
			t.Errorf("%s did not carry out the enable exactly once:\n%s", h.Name, out)
		}
	}

	// A reboot takes the seat away. The journal still says what had been fed.
	b.Crash()
	a.send("L1", 5)
	check(t, b.StartDaemon())
	if alarm(b.State(), "relay-down") == "" {
		t.Error("a host that came up without its relay has no alarm")
	}
	check(t, b.StartRelay())
	expectOrders("LOAD", sentA+sentB+5, a, b, standby)
	a.send("L1", 1) // behind anything that would be fed twice
	expectOrders("LOAD", sentA+sentB+6, a, b, standby)
}
