package loop_test

import (
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"os"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

var update = flag.Bool("update", false, "write the golden arena of a new version")

// killedDaemon returns the arena of a daemon that died in the middle of a round,
// with events and records still queued.
func killedDaemon(t *testing.T) []byte {
	s := heap.Settings(100, 60)
	s.Limits[0].Warn = 50
	r := heap.NewRig(t, 64, s).Up()
	g := r.Gate(0)
	for seq := range uint64(70) {
		r.Pass(time.Millisecond)
		g.Order(heap.A, 0, r.Wall, seq+1)
	}
	r.Do(rule.Command{Op: rule.OpKill, Target: "B", Limit: rule.Limit{Action: rule.DeleteAndBlock}})
	m, err := rule.Attach(r.Arena.Rule, r.Arena.Sizes.Capacity, r.Arena.Log(), zone.Load)
	want(t, "error", err, nil)
	m.Apply([]rule.Event{{Time: r.Wall + 1, Unit: heap.A, Amount: 1}})
	return r.ArenaBytes
}

func golden(t *testing.T, version int) []byte {
	packed, err := os.ReadFile(fmt.Sprintf("testdata/arena-v%d.gz", version))
	want(t, "error", err, nil)
	zip, err := gzip.NewReader(bytes.NewReader(packed))
	want(t, "error", err, nil)
	mem, err := io.ReadAll(zip)
	want(t, "error", err, nil)
	return mem
}

// A daemon restarts onto the arena that the last one left. If this test fails, arena.Version must rise.
func TestGoesOnFromTheGoldenArena(t *testing.T) {
	if *update {
		var packed bytes.Buffer
		zip := gzip.NewWriter(&packed)
		_, _ = zip.Write(killedDaemon(t))
		_ = zip.Close()
		want(t, "error", os.WriteFile(fmt.Sprintf("testdata/arena-v%d.gz", arena.Version), packed.Bytes(), 0o644), nil)
	}
	r := heap.NewRig(t, 64, heap.Settings(1, 1))
	var err error
	r.Arena, err = arena.Open(golden(t, arena.Version), &r.Table.Shape)
	want(t, "error", err, nil)
	goOnFromKilledDaemon(t, r)
}

// The first release's arena was the end of its table. A conversion that is cut short is simply done again.
func TestGoesOnFromTheFirstReleasesArena(t *testing.T) {
	r := heap.NewRig(t, 64, heap.Settings(1, 1))
	r.Table.State = golden(t, 1)
	var first *arena.FirstRelease
	for range 2 {
		want(t, "the table's mark", arena.CheckTable(r.Table), arena.ErrFirstRelease)
		var err error
		first, err = arena.OpenFirstRelease(r.Table)
		want(t, "error", err, nil)
		r.Arena, err = arena.Format(r.Table, make([]byte, first.Sizes.Bytes()), first.Sizes)
		want(t, "error", err, nil)
		want(t, "error", first.Convert(r.Arena, zone.Load), nil)
	}
	first.Leave(time.Now())
	from, to := arena.Unused(r.Table)
	clear(r.Table.State[from-int(r.Table.TotalsAt) : to-int(r.Table.TotalsAt)])
	want(t, "the table's mark", arena.CheckTable(r.Table), nil)
	want(t, "A's total", *r.Table.Total(1, layout.CountOrders), 70)
	goOnFromKilledDaemon(t, r)
}

func goOnFromKilledDaemon(t *testing.T, r *heap.Rig) {
	r.Pass(time.Second)
	r.Up()

	records := ""
	for _, record := range r.Arena.Records.Get(0, 10, time.UTC) {
		records += fmt.Sprintf("%d %s;", record.Position, record.Kind)
		if record.Trigger != nil {
			records += fmt.Sprintf("%s %d/%s;", record.Trigger.Target, record.Trigger.Value, record.Trigger.Period)
		}
	}
	want(t, "records", records, "0 command;0 engine;51 warning;A 51/60;70 command;70 trigger;B 0/day;")
	want(t, "the journal's last event", r.Journal(0)[69].Seq, 70)
	want(t, "count", r.Count(heap.A, rule.OrdersSimple), 70)

	g := r.Gate(0)
	want(t, "last sequence number", g.LastSeq(), 70)
	want(t, "B's order", g.Order(heap.B, 0, r.Wall, 0), gate.Kill)
	request, _ := g.NextDelete()
	want(t, "delete request", request, gate.Delete{Number: 1, Unit: heap.B})

	r.Pass(59*time.Second + 10*time.Millisecond) // ten orders leave the period
	accepted := 0
	for at := r.Wall; g.Order(heap.A, 0, at, 0) == gate.Accepted; {
		accepted++
	}
	want(t, "A's orders up to the breach", accepted, 41)
}
