package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// manyTriggers returns a directory with n triggers, of which the last is a shadow one.
func manyTriggers(t testing.TB, n uint64) store.Dir {
	d := storetest.New(t, t.TempDir(), config.Default().Journal)
	d.Close()
	w, err := audit.OpenWriter(disk.New(-1), d.Dir.Audit())
	for id := uint64(1); id <= n && err == nil; id++ {
		v := &record.Trigger{ID: id, Target: "U", Program: "U", Value: 1, Limit: rule.Limit{Period: rule.Second, Action: rule.Notify}, Shadow: id == n}
		err = w.Add(&record.Record{Seq: id, Time: d.Now.Add(time.Duration(id) * time.Second), Kind: record.KindTrigger, Trigger: v})
	}
	if err != nil || errors.Join(w.Sync(), w.Close()) != nil {
		t.Fatal("cannot write the log:", err)
	}
	return d.Dir
}

func TestStreamedJSONIsLaidOutAsAnyOther(t *testing.T) {
	for n := range uint64(3) {
		_, got := onRecords(string(manyTriggers(t, n)), "triggers --json")
		var parsed struct {
			Triggers []json.RawMessage `json:"triggers"`
		}
		var want bytes.Buffer
		if err := errors.Join(json.Unmarshal([]byte(got), &parsed), cli.JSON(&want, &parsed)); err != nil || len(parsed.Triggers) != int(n) || got != want.String() {
			t.Errorf("%v\n%s", err, got)
		}
	}
}

func TestALongTableHasOneHeaderAndEveryColumn(t *testing.T) {
	const n = 2*tableRows + 1
	_, out := onRecords(string(manyTriggers(t, n)), "triggers")
	lines := strings.Split(strings.TrimSuffix(out, "\n"), "\n")
	if len(lines) != n+1 || strings.Index(lines[0], "MODE") != strings.Index(lines[n], "SHADOW") || !strings.HasSuffix(lines[0], "MODE") {
		t.Errorf("%d lines:\n%s\n%s", len(lines), lines[0], lines[len(lines)-1])
	}
}

// A heapMeter is an output that notes the most memory that was in use while it was written to.
type heapMeter struct{ unmeasured, most uint64 }

func (m *heapMeter) Write(b []byte) (int, error) {
	m.unmeasured += uint64(len(b))
	if m.unmeasured > 4<<20 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		m.unmeasured, m.most = 0, max(m.most, stats.HeapAlloc)
	}
	return len(b), nil
}

// BenchmarkTriggers lists a quarter of a million triggers, with no index.
func BenchmarkTriggers(b *testing.B) {
	dir := manyTriggers(b, 250_000)
	for i, list := range []func(io.Writer, store.Dir, index.Query) ([]audit.Hole, error){listTriggers, listTriggersAsJSON} {
		b.Run(fmt.Sprint("json=", i == 1), func(b *testing.B) {
			var out heapMeter
			for b.Loop() {
				if _, err := list(&out, dir, index.Query{}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(out.most)/1e6, "live-MB")
		})
	}
}
