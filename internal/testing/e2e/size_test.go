package e2e

import (
	"os"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/regions"
)

// sizeLimits has a plan for the afternoon of the day on which a venue's events fall, at noon.
const sizeLimits = "target,count,limit,seconds,action,effective\n" +
	"A,trades,10,day,block,\nA,notional,10000000000,day,block,\nA,max-quantity,100,,,\nA,max-quantity,10,,,2016-07-25 13:00:00\n"

const anHour = 3600e9

func newSizeVenue(t *testing.T) *venue {
	v := newVenue(t)
	v.clock = "events"
	v.write("limits.csv", sizeLimits)
	return v.start().open(venuePatience)
}

func (v *venue) fillFor(value uint64, later int64) {
	at, seq := v.next()
	v.gate.FillValued(v.unit("A"), engine.Simple, 1, value, at+later, seq)
}

func (v *venue) sendSized(quantity uint64, later int64, want engine.Verdict) {
	v.Helper()
	at, seq := v.next()
	if got := v.gate.OrderSized(v.unit("A"), engine.Simple, quantity, engine.NotStated, at+later, seq); got != want {
		v.Fatalf("an order of %d is %v, and should be %v", quantity, got, want)
	}
}

func TestValuesCapsAndPlansOutliveAKillAndAReboot(t *testing.T) {
	v := newSizeVenue(t)
	v.fillFor(3e9, 0)
	v.sync()
	v.daemon.Kill()
	v.fillFor(3e9, 0)
	v.sendSized(100, 0, engine.Accepted)
	v.sendSized(11, anHour, engine.Cap) // the plan holds, though no daemon has reached it
	v.start().holds("A", "notional", "6000000000/10000000000 open")
	v.sync()

	v.reboot()
	v.start().open(venuePatience).holds("A", "trades", "2/10 open")
	v.sendSized(10, anHour, engine.Accepted)
	v.ctl("set-limit A max-quantity 50 --reason asked", 0, "")
	v.sync()

	v.reboot()
	v.write("limits.csv", sizeLimits+"B,trades,1,day,block,\n")
	v.start().open(venuePatience).sendSized(50, anHour, engine.Accepted) // the plan does not apply again
	v.fillFor(4e9+1, anHour)
	v.sendSized(1, anHour, engine.Limit)
	v.sync()
	v.ctl("explain A", 0, "10,000,000,001")
	if log := v.ctl("audit --json", 0, ""); strings.Count(log, `"planned"`) != 1 {
		t.Errorf("the plan should be on record once:\n%s", log)
	}
	v.ctl("verify", 0, "")
}

func TestAFillWhoseValueIsCutOffStillCounts(t *testing.T) {
	v := newSizeVenue(t)
	v.fillFor(1, 0)
	v.sync()
	resume := v.suspend()
	v.fillFor(5, 0)
	v.must(os.Truncate(regions.LeasesPath(v.run), 0))
	resume()
	v.awaitAlarm("garbage", true)
	v.holds("A", "trades", "2/10 open")
	v.fillFor(20, 0)
	v.holds("A", "notional", "21/10000000000 open")
}
