package relay_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/status"
)

// BenchmarkRelay measures from an engine's call on one host to the count on another, through
// three servers that sync every write. Run it with -benchtime 1x: each part has a length of its own.
func BenchmarkRelay(b *testing.B) {
	r := newRig(b)
	r.cluster = newCluster(b, "")
	start := func(name string, args ...string) *host {
		h := r.daemon(name, append(args, "--url", strings.Join(r.cluster.addresses(), ","))...)
		check(b, h.StartRelay())
		return h
	}
	from, to := start("from"), start("to", "--pair", "p")
	expectRole("primary", from, to)
	settle(from, to)
	view := must(status.Open(to.RunDir))(b)
	defer view.Close()
	counted := func() int {
		stats, _, _ := view.Progress()
		return int(stats.Position)
	}
	b.Run("delay", func(b *testing.B) { delay(b, from, counted) })
	b.Run("flood", func(b *testing.B) { flood(b, from, counted) })
	b.Run("promote", func(b *testing.B) {
		standby := start("standby", "--pair", "p", "--standby")
		expectRole("standby", standby)
		expectOrders("LOAD", int(to.State().Orders("LOAD").Value), standby)
		to.Crash()
		b.ResetTimer()
		must(control.Call(standby.RunDir, control.Request{Op: control.Promote, Reason: "a benchmark"}))(b)
		b.ReportMetric(b.Elapsed().Seconds()*1e3, "ms")
		b.ReportMetric(0, "ns/op")
	})
}

// delay sends 100,000 orders a second for five seconds, and times each burst from when it was due.
func delay(b *testing.B, from *host, counted func() int) {
	const bursts, burst, every = 5000, 100, time.Millisecond
	var delays []time.Duration
	for base, sent, start := counted(), 0, time.Now(); len(delays) < bursts; time.Sleep(50 * time.Microsecond) {
		for ; sent < bursts && time.Since(start) >= time.Duration(sent)*every; sent++ {
			from.send("L1", burst)
		}
		for arrived := (counted() - base) / burst; len(delays) < arrived; {
			delays = append(delays, time.Since(start)-time.Duration(len(delays))*every)
		}
		if time.Since(start) > time.Minute {
			b.Fatalf("%d of %d bursts arrived", len(delays), bursts)
		}
	}
	slices.Sort(delays)
	for name, share := range map[string]float64{"p50-ms": .5, "p99-ms": .99, "p99.9-ms": .999, "max-ms": 1} {
		b.ReportMetric(delays[int(share*(bursts-1))].Seconds()*1e3, name)
	}
	b.ReportMetric(0, "ns/op")
}

// flood sends as fast as they arrive, with few enough on their way for the journal to keep them all.
func flood(b *testing.B, from *host, counted func() int) {
	const total, burst, window = 10_000_000, 10_000, 250_000
	start := time.Now()
	for base, sent := counted(), 0; counted()-base < total; {
		if time.Since(start) > 2*time.Minute {
			b.Fatalf("%d of %d events arrived", counted()-base, total)
		} else if sent < total && sent-(counted()-base) < window {
			from.send("L1", burst)
			sent += burst
		} else {
			time.Sleep(200 * time.Microsecond)
		}
	}
	b.ReportMetric(total/time.Since(start).Seconds(), "events/s")
	b.ReportMetric(0, "ns/op")
}
