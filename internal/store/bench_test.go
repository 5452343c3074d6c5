package store_test

import (
	"context"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// A flood has n events ready, from 10,000 units, a few hundred nanoseconds apart.
type flood struct{ n uint64 }

func (f flood) Position() uint64                       { return f.n }
func (f flood) Records(uint64, int) []record.Record    { return nil }
func (f flood) Release(uint64)                         {}
func (f flood) Checkpoint() (*store.Checkpoint, error) { return &store.Checkpoint{}, nil }
func (f flood) Alarm(_, _ string)                      {}

func (f flood) Events(from uint64, buf []rule.Event) (uint64, int) {
	for i := range buf {
		n := from + uint64(i)
		random := (n * 0x9e3779b97f4a7c15) >> 32
		buf[i] = rule.Event{Time: int64(1e18 + n*500 + random%400), Seq: n, Unit: uint32(random%10_000 + 1), Amount: 1}
		if random%8 == 0 {
			buf[i].Count, buf[i].Amount = rule.ContractsSimple, uint32(random%300+1)
		}
	}
	return from, len(buf)
}

func startRecorder(b *testing.B, dir string, n uint64) {
	s := must(store.Open(dir, defaults(), -1))
	ctx, cancel := context.WithCancel(b.Context())
	go func() { check(s.Sync(ctx, 0, n)); cancel() }()
	check(s.Record(ctx, flood{n}))
	check(s.Close())
}

// BenchmarkRecord is the whole recorder, syncs included, on the disk that holds TMPDIR.
func BenchmarkRecord(b *testing.B) {
	startRecorder(b, b.TempDir(), uint64(b.N))
	b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "events/s")
}

// BenchmarkOpen opens a directory whose last segment is nearly full.
func BenchmarkOpen(b *testing.B) {
	dir := b.TempDir()
	startRecorder(b, dir, 10_000_000)
	if n := len(must(journal.Segments(store.Dir(dir).Journal()))); n != 1 {
		b.Fatalf("%d segments", n)
	}
	for b.Loop() {
		check(must(store.Open(dir, defaults(), -1)).Close())
	}
}

// BenchmarkStorm records 1,000 triggers and their evidence, and reports the processor time too.
func BenchmarkStorm(b *testing.B) {
	var used time.Duration
	for b.Loop() {
		d := storetest.New(b, b.TempDir(), defaults())
		storm(d, 1000)
		before := store.ProcessorTime()
		d.Record()
		d.Await("evidence", func() bool { time.Sleep(20 * time.Millisecond); _, err := d.Dir.SavedEvidence(1000); return err == nil })
		used += store.ProcessorTime() - before
		d.Close()
	}
	b.ReportMetric(used.Seconds()*1000/float64(b.N), "cpu-ms/op")
}
