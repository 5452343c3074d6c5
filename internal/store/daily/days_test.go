package daily

import (
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func (x *exchange) giveB1To(member string) {
	x.settings.Units[2].Member = member
	x.Do(rule.Command{Op: rule.OpSettings, Settings: x.settings})
}

func TestABlockChangesHandsWithItsUnit(t *testing.T) {
	x := newExchange(t, true)
	x.kill("B1", rule.Block)
	x.kill("B1", rule.RemoveQuotes)
	x.Now = at(0, 10, 0)
	x.giveB1To("Acme")
	x.Now = at(0, 11, 0)
	x.giveB1To("Acme")
	x.stop()
	x.resume(at(1, 15, 0), "memory", record.TalliesKept)
	x.Do(rule.Command{Op: rule.OpEnable, Target: "B1"})

	const bolts = "B1|Bolt|blocked|trigger 1, manual|09:30:00.000|10:00:00.000 (changed member, still shut)|30m0s|30m0s|"
	const acmes = "B1|Acme|blocked|trigger 1, manual|10:00:00.000 (changed member)|still standing|14h0m0s so far|14h0m0s|"
	says(t, x.report(monday, ""), bolts, acmes, "Blocks: 2\n")
	says(t, x.report(monday, "Bolt"), bolts, "Blocks: 2\n")
	says(t, x.report(monday, "Acme"), acmes, "B1|Acme|quotes removed|trigger 2, manual|10:00:00.000 (changed member)|", "Blocks: 2\n")
	says(t, x.report(monday+1, "Acme"), "B1|Acme|blocked|trigger 1, manual|2016-07-25 10:00:00.000 (changed member) (carried in)|15:00:00.000|29h0m0s|15h0m0s|")
	says(t, x.report(monday+1, "Bolt"), "Blocks: 0\n")
}

const (
	blockedAllDay = "B1|Bolt|deleted|trigger 1, contracts-simple|2016-07-25 09:30:00.001 (carried in)|still standing|"
	idleDesk      = "DESK|orders-simple|10/5s block, warn 80%|unchanged|0|"
)

func TestADayWithNoRecords(t *testing.T) {
	x := newExchange(t, true)
	x.Send("B1", "", rule.ContractsSimple, 1001)
	x.Now = at(1, 12, 0)
	says(t, x.report(monday+1, ""), blockedAllDay, "|12h0m0s|", idleDesk, "goes up to 12:00:00.000")
	if _, err := Make(x.Dir, Request{Date: monday + 2, Synced: x.Now}); err == nil {
		t.Error("a day that the daemon has not reached has a report")
	}
	x.stop()
	x.resume(at(3, 9, 0), "memory", record.TalliesKept)
	x.stop()
	says(t, x.report(monday+2, ""), blockedAllDay, "|24h0m0s|", idleDesk, "stopped from 2016-07-26 12:00:00.000 to 2016-07-28 09:00:00.000")
}

func TestADayWithNoRecordsUnderTheEventsClock(t *testing.T) {
	for name, c := range map[string]struct {
		contracts uint32
		want      string
	}{"after a trigger": {1001, blockedAllDay}, "with no trigger": {1, "Blocks: 0\n"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			x := &exchange{Daemon: storetest.New(t, t.TempDir(), config.Default().Journal), t: t}
			x.Record()
			x.Now = at(3650, 12, 0) // the host's time
			x.started("nothing", record.TalliesNew)
			x.reject(x.Now, "B1", "Bolt", record.Rejected{Kill: 6})
			x.Now = storetest.Morning
			x.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
			x.Send("B1", "", rule.ContractsSimple, c.contracts)
			x.Now = at(2, 10, 0)
			x.Orders("A1", 1)
			x.Sync()
			says(t, must(Make(x.Dir, Request{Date: monday + 1})), c.want, idleDesk, "Orders rejected: 0\n")
			for _, date := range []rule.Date{monday - 1, monday + 3} {
				if _, err := Make(x.Dir, Request{Date: date}); err == nil || !strings.Contains(err.Error(), "has no records") {
					t.Errorf("%s: %v", date, err)
				}
			}
		})
	}
}
