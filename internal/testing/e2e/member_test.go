package e2e

import (
	"testing"

	"github.com/mwrp/mwrp/engine"
)

func (v *venue) killAsMember(unit string, action engine.Action) (seq uint64) {
	v.Helper()
	at, seq := v.next()
	v.must(v.gate.Kill(v.unit(unit), action, at, seq))
	return seq
}

func TestAMembersKillOutlivesAReboot(t *testing.T) {
	v := newVenue(t).start().trade()
	seq := v.killAsMember("G1", engine.DeleteAndBlock)
	before := v.gate.Why(v.unit("G1"))
	v.sync()

	v.reboot()
	v.start().open(venuePatience)
	v.send("G1", 1, engine.Kill)
	if after := v.gate.Why(v.unit("G1")); after != before || after.Cause.Count != engine.CountManual {
		t.Errorf("the unit stands as %+v, and stood as %+v", after, before)
	}
	if last := v.gate.LastSeq(); last != seq {
		t.Errorf("the last sequence number is %d, so a resend of kill %d would be carried out again", last, seq)
	}
	v.ctl("explain G1", 0, "through engine engine")
	v.ctl("verify", 0, "")
}
