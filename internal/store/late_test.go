package store_test

import (
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// lateOrders sends orders for DESK, which may have ten in five seconds. The first release
// let the late one leave the period with the first, and so blocked one order after today's does.
func lateOrders(d *storetest.Daemon) {
	start := d.Now
	for _, orders := range []struct{ second, n int }{{0, 1}, {3, 2}, {2, 1}, {6, 12}} {
		d.Now = start.Add(time.Duration(orders.second) * time.Second)
		d.Orders("A1", orders.n)
	}
	d.Now = d.Now.Add(time.Minute)
	d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
}

func TestRecordsAreVerifiedAsTheirDaemonCounted(t *testing.T) {
	for _, c := range []struct {
		name          string
		counted, says []bool // for each start, whether a late event keeps its own time
		sound         bool
	}{
		{"the first release, and then today's", []bool{false, true}, []bool{false, true}, true},
		{"today's, and then the first release", []bool{true, false}, []bool{true, false}, true},
		{"the first release's verdict, taken for today's", []bool{false}, []bool{true}, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := storetest.Start(t, defaults())
			for i := range c.counted {
				d.Sync()
				d.Machine.CountAsFirstRelease(!c.counted[i])
				d.Add(record.Record{Kind: record.KindStart, Daemon: &record.Daemon{ExactLate: c.says[i]}})
				lateOrders(d)
			}
			d.Close()
			if report := must(history.Verify(d.Dir)); (report.Problem == nil) != c.sound || c.sound && report.Confirmed != 2 {
				t.Errorf("%+v", report)
			}
		})
	}
}
