package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
)

// BenchmarkServingAgain times a daemon of the default capacity from SIGKILL until
// its successor has answered a command and counted the engine's backlog. Each of
// 10,000 units has 100 events in its window, and one more waiting in the ring.
func BenchmarkServingAgain(b *testing.B) {
	const units, events = 10_000, 100
	v := newVenue(b)
	var table, limits strings.Builder
	for i := range units {
		fmt.Fprintf(&table, "U%d,M%d,ISE,\n", i, i/10)
		fmt.Fprintf(&limits, "U%d,orders-simple,1000000,3600,block\n", i)
	}
	v.configure("")
	v.write("units.csv", "unit,member,market,group\n"+table.String())
	v.write("limits.csv", "target,count,limit,seconds,action\n"+limits.String())
	v.start().open(venuePatience)
	handles := make([]engine.Unit, units)
	for i := range handles {
		handles[i] = v.unit(fmt.Sprint("U", i))
	}
	round := func() {
		for _, u := range handles {
			if at, seq := v.next(); v.gate.Order(u, engine.Simple, at, seq) != engine.Accepted {
				b.Fatal("a member with headroom was rejected")
			}
		}
	}
	for range events {
		round()
	}
	var took []time.Duration
	for b.Loop() {
		round() // a busy unit has traded since the last start
		v.sync()
		killed := time.Now()
		v.daemon.Kill()
		round()
		v.start()
		if !v.gate.Sync() {
			b.Fatal("the backlog was not counted")
		}
		took = append(took, time.Since(killed))
	}
	v.has("U0", fmt.Sprint(events+2*len(took), "/1000000 open"))
	slices.Sort(took)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(took[len(took)/2].Seconds()*1000, "median-ms")
	b.ReportMetric(took[len(took)-1].Seconds()*1000, "worst-ms")
}
