package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// awaitCancel waits until a unit's one request is pending on these engines, or on none and has a time.
func (v *venue) awaitCancel(unit string, engines ...string) (c status.Cancel) {
	v.Helper()
	v.until(fmt.Sprintf("the cancel of %s to wait for %q", unit, engines), func() bool {
		c = v.status().Units[unit].Cancels[0]
		return slices.Equal(c.Engines, engines) && c.Pending == (len(engines) > 0) && c.Pending == c.Done.IsZero()
	})
	return c
}

func TestACancelIsPendingUntilEveryEngineHasCarriedItOut(t *testing.T) {
	v := newVenue(t).start().trade()
	other := v.join(engine.Options{Name: "other"})
	defer other.Close()
	next := func(g *engine.Gate) engine.Delete {
		d, _ := g.NextDelete()
		return d
	}

	v.ctl("kill G --action delete-and-block --reason test", 0, "")
	v.awaitCancel("G1", "engine", "other")
	next(v.gate)
	v.gate.Acknowledge(next(v.gate))
	first := next(other)
	other.AcknowledgeOnly(next(other))
	done := v.awaitCancel("G2")
	v.awaitCancel("G1", "other")
	v.awaitAlarm("cancel-pending", true)
	v.ctl("status", 0, `engine other has not cancelled the resting orders of "G1", which may still trade`+"\n")

	v.daemon.Kill()
	v.start().awaitCancel("G1", "other")
	if again := v.awaitCancel("G2"); !again.Done.Equal(done.Done) || done.Done.Before(done.Asked) {
		t.Errorf("the cancel was %+v, and after a restart it is %+v", done, again)
	}
	other.Acknowledge(first)
	v.awaitCancel("G1")
	v.awaitAlarm("cancel-pending", false)
	v.ctl("status G1", 0, "orders cancelled at ")

	// A reboot keeps the acknowledgements, and must not make a time up for them.
	v.sync()
	v.reboot()
	v.start().ctl("kill BIG --action delete-and-block --reason test", 0, "")
	v.open(venuePatience)
	v.gate.Acknowledge(next(v.gate))
	v.ctl("retire other --reason test", 0, "")
	v.awaitCancel("BIG")
	if c := v.status().Units["G1"].Cancels[0]; c.Pending || !c.Done.IsZero() {
		t.Errorf("after a reboot the cancel is %+v", c)
	}
}

func (v *venue) call(req control.Request, refusal string) *control.Response {
	v.Helper()
	req.Reason = "test"
	resp, err := control.Call(v.run, req)
	if (err == nil) != (refusal == "") || err != nil && !strings.Contains(err.Error(), refusal) {
		v.Fatalf("%+v: got the error %v, and want %q", req, err, refusal)
	}
	return resp
}

func TestACommandIsRefusedOnceItWouldNotDoWhatWasShown(t *testing.T) {
	v := newVenue(t).start().trade()
	limit := rule.Limit{Limit: 50, Action: rule.Block}
	for meanwhile, c := range map[string]rule.Command{
		"set-limit B orders-simple 10 day delete-and-block --until 1h": {Op: rule.OpSetLimit, Target: "B", Limit: limit},
		"set-limit G orders-simple 8 day block":                        {Op: rule.OpPlanLimit, Target: "G", Limit: limit, From: time.Now().Add(time.Hour).UnixNano()},
		"kill A":                                                       {Op: rule.OpEnable, Target: "A"},
	} {
		stale := v.call(control.Request{Op: control.Preview, Command: c}, "").Base
		v.ctl(meanwhile+" --reason test", 0, "")
		v.call(control.Request{Op: control.Do, Command: c, Base: stale}, "look at it again")
		fresh := v.call(control.Request{Op: control.Preview, Command: c}, "").Base
		v.send("G1", 1, engine.Accepted) // counts may move
		v.call(control.Request{Op: control.Do, Command: c, Base: fresh}, "")
	}
}

func TestAMembersAccountCanOnlyKillItsOwnUnits(t *testing.T) {
	v := newVenue(t).start().trade()
	kill := func(target, member string) control.Request {
		c := rule.Command{Op: rule.OpKill, Target: target, Limit: rule.Limit{Action: rule.Block}}
		return control.Request{Op: control.Do, Command: c, Member: member, Account: "gale-risk", ForMember: "gale"}
	}
	v.call(kill("B", ""), `"B" is not a unit of yours`)
	v.call(kill("G3", ""), `"G3" is not a unit of yours`)
	v.call(kill("", "Birch"), "only its own units")
	v.call(kill("G1", ""), "")
	enable := kill("G1", "")
	enable.Command.Op = rule.OpEnable
	v.call(enable, "can only kill")
	if resp := v.call(kill("", "Gale"), ""); !slices.Equal(resp.Outcome.Units, []string{"G2"}) {
		t.Errorf("the firm's kill did %+v", resp.Outcome)
	}
	v.send("G2", 1, engine.Kill)
	v.send("B", 1, engine.Accepted)
	v.ctl("audit --kind trigger --json", 0, `"account":"gale-risk","member":"gale"`)
}

func TestTheEndOfATemporaryLimitIsRecordedOnce(t *testing.T) {
	v := newVenue(t)
	v.clock = "events"
	v.start().trade()
	at, _ := v.next()
	raised := rule.Command{Op: rule.OpSetLimit, Target: "B", Limit: rule.Limit{Limit: 99, Action: rule.Block}, Until: at + 1}
	v.call(control.Request{Op: control.Do, Command: raised}, "")
	v.send("BIG", 2, engine.Accepted)
	v.has("B", "4/10 open")
	v.sync()
	v.reboot()
	v.start().open(venuePatience).send("BIG", 1, engine.Accepted)
	v.gate.Sync()
	v.sync()
	if records := v.ctl("audit --kind reverted --json", 0, `"was":{"limit":99,`); strings.Count(records, `"reverted"`) != 1 {
		t.Errorf("the records are:\n%s", records)
	}
	v.ctl("verify", 0, "")
}
