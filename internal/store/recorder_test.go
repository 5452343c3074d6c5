package store_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/storetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func TestAFailingDiskIsAlarmedAndRetried(t *testing.T) {
	for _, op := range []string{"write", "sync"} {
		for _, file := range []string{"audit.jsonl", ".seg"} {
			t.Run(op+file, func(t *testing.T) {
				var failing atomic.Bool
				d := storetest.New(t, t.TempDir(), defaults())
				d.Store.SetFault(func(o, path string) error {
					if failing.Load() && o == op && strings.HasSuffix(path, file) {
						return syscall.ENOSPC
					}
					return nil
				})
				d.Record()
				d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
				d.Sync()
				check(d.Store.Reserve(1000))

				failing.Store(true)
				trade(d)
				d.Await("the alarm", func() bool { return strings.Contains(d.Alarmed(store.AlarmDisk), "no space") })
				ended, cancel := context.WithCancel(t.Context())
				cancel()
				for _, err := range []error{d.Store.Reserve(1000), d.Store.Sync(ended, d.State().Seq, d.State().Position)} {
					if !errors.Is(err, syscall.ENOSPC) {
						t.Errorf("on a full disk: %v", err)
					}
				}

				failing.Store(false)
				d.Sync()
				d.Await("the alarm to clear", func() bool { return d.Alarmed(store.AlarmDisk) == "" })
				d.Close()
				if r := verified(t, d.Dir); r.Confirmed != 3 || r.Events != d.State().Position || r.Records != d.State().Seq {
					t.Errorf("%+v", r)
				}
			})
		}
	}
}

// A recorder whose disk fails for good, and then another on the same queues, is
// what a kill looks like.
func TestKillsAndFaultsAtRandomLoseNothing(t *testing.T) {
	for seed := range uint64(3) {
		cfg := defaults()
		cfg.SegmentBytes, cfg.SyncInterval = 4<<10, time.Millisecond
		random, d := rand.New(rand.NewPCG(seed, 0)), storetest.New(t, testenv.RunDir(t), cfg)
		d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
		for range 25 {
			var left atomic.Int64
			left.Store(random.Int64N(30))
			d.Store.SetFault(func(string, string) error {
				if left.Add(-1) < 0 {
					return syscall.EIO
				}
				return nil
			})
			d.Record()
			for range 5 {
				d.Orders([]string{"A1", "A2", "B1"}[random.IntN(3)], random.IntN(20))
				d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
				time.Sleep(time.Millisecond)
			}
			d.Close()
			d.Open()
		}
		d.Record()
		d.Close()
		if r := verified(t, d.Dir); int(r.Confirmed) != len(d.Triggers()) || r.Events != d.State().Position || r.Records != d.State().Seq {
			t.Errorf("seed %d: %+v, want %+v", seed, r, d.State())
		}
		sameState(t, storetest.New(t, string(d.Dir), cfg), d, true)
	}
}

func TestAGapIsRecordedAlarmedAndClosedByACheckpoint(t *testing.T) {
	d := storetest.Start(t, defaults())
	d.Orders("A1", 2)
	d.SetBusy(true)
	d.Lose(func() { d.Orders("A2", 9) })
	d.Orders("B1", 5)
	d.Sync()
	if position, gaps := d.Store.Progress(); position != 16 || gaps != 1 || !strings.Contains(d.Alarmed(store.AlarmJournalGap), "position 3 ") {
		t.Errorf("position %d, %d gaps, alarm %q", position, gaps, d.Alarmed(store.AlarmJournalGap))
	}
	if e := must(d.Dir.GatherEvidence(&d.Triggers()[0])); e.Missing != 9 || e.Crossed != nil {
		t.Errorf("%+v", e)
	}
	d.SetBusy(false)
	d.Await("the alarm to clear", func() bool { return d.Alarmed(store.AlarmJournalGap) == "" })
	d.Send("B1", "", rule.ContractsSimple, 1001)
	d.Close()
	if r := verified(t, d.Dir); fmt.Sprint(r.Unchecked, r.Triggers, r.Confirmed, r.Events) != "[{2 16 dropped}] 2 1 3" {
		t.Errorf("%+v", r)
	}
}

func TestRetentionKeepsWhatTheOldestCheckpointNeeds(t *testing.T) {
	cfg := defaults()
	cfg.SegmentBytes = 2 << 10
	d := storetest.Start(t, cfg)
	d.Orders("A1", 11)
	d.Await("evidence", func() bool { _, err := d.Dir.SavedEvidence(1); return err == nil })
	for range 8 {
		for range 3 {
			d.Orders("B1", 400)
			d.Sync()
		}
		d.Close()
		d.Open()
		d.Record()
	}
	d.Close()
	all := len(must(journal.Segments(d.Dir.Journal())))
	bySize, now := cfg, time.Now()
	bySize.MaxBytes = 24 << 10
	for name, prune := range map[string]func(store.Dir) (bool, error){
		"nothing": func(dir store.Dir) (bool, error) { return dir.Prune(cfg, now) },
		"size":    func(dir store.Dir) (bool, error) { return dir.Prune(bySize, now) },
		"age":     func(dir store.Dir) (bool, error) { return dir.Prune(cfg, now.Add(2*cfg.MaxAge)) },
	} {
		dir := copyOf(t, d.Dir)
		must(prune(dir))
		segments, points, size := must(journal.Segments(dir.Journal())), must(dir.Checkpoints()), int64(0)
		for _, f := range append(segments, points...) {
			size += must(os.Stat(f.Path)).Size()
		}
		kept := map[string]bool{"nothing": len(segments) == all, "size": size <= bySize.MaxBytes && len(points) > 1, "age": len(segments) == 1 && len(points) == 1}
		if !kept[name] || segments[0].Position > points[0].Position {
			t.Errorf("%s: %d bytes in %v and %v", name, size, segments, points)
		}
		if r := verified(t, dir); name != "nothing" && (len(r.Unchecked) != 1 || r.Unchecked[0].Cause != "pruned") {
			t.Errorf("%s: %+v", name, r)
		}
		if e := must(dir.SavedEvidence(1)); e.Units[0].Amount != 11 {
			t.Errorf("%s: %+v", name, e)
		}
		sameState(t, storetest.New(t, string(dir), cfg), d, true)
	}
}

func TestTheRecorderAllocatesNothingForEventsOrIdlePolls(t *testing.T) {
	if testenv.Race {
		t.Skip("the race detector moves the buffer of each read to the heap")
	}
	d := storetest.New(t, testenv.RunDir(t), defaults())
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	d.Orders("B1", 100_000)
	src := &trickle{Source: d}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan struct{})
	go func() { check(d.Store.Record(ctx, src)); close(done) }()
	defer func() { cancel(); <-done }()
	// Starting up allocates, and so may the runtime, so one quiet spell is proof enough.
	for range 20 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for polls := src.polls.Load() + 60; src.polls.Load() < polls; {
			time.Sleep(time.Millisecond)
		}
		runtime.ReadMemStats(&after)
		if position, _ := d.Store.Progress(); after.Mallocs == before.Mallocs && position > 0 {
			return
		}
	}
	t.Error("the recorder allocated in every spell")
}

// A trickle shows 100 more events at every other poll, and has no state to checkpoint.
type trickle struct {
	store.Source
	polls atomic.Uint64
}

func (s *trickle) Position() uint64 { return min(s.polls.Add(1)/2*100, s.Source.Position()) }

func (s *trickle) Checkpoint() (*store.Checkpoint, error) { return &store.Checkpoint{}, nil }

// A kill whose record was lost is on disk only in a checkpoint.
func TestLostRecordsBringACheckpoint(t *testing.T) {
	cfg := defaults()
	cfg.CheckpointInterval = time.Hour
	d := storetest.New(t, t.TempDir(), cfg)
	d.Record()
	d.Await("the first checkpoint", func() bool { return len(must(d.Dir.Checkpoints())) > 0 })
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	d.Sync()
	d.Store.SetLostRecords(1)
	d.Await("another", func() bool {
		all := must(d.Dir.Checkpoints())
		return all[len(all)-1].Seq == d.State().Seq
	})
	d.Close()
}

func TestTheRecorderSaysWhatItCouldNotWrite(t *testing.T) {
	for _, file := range []string{"audit.jsonl", ".seg", "checkpoints"} {
		var failing atomic.Bool
		d := storetest.New(t, t.TempDir(), defaults())
		d.Store.SetFault(func(_, path string) error {
			if failing.Load() && strings.Contains(path, file) {
				return syscall.ENOSPC
			}
			return nil
		})
		d.Record()
		d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
		d.Sync()
		failing.Store(true)
		trade(d)
		d.Close()
		if !errors.Is(d.Unrecorded, syscall.ENOSPC) || d.Alarmed(store.AlarmDisk) == "" {
			t.Errorf("with no room for %s the recorder returns %v, and the alarm is %q", file, d.Unrecorded, d.Alarmed(store.AlarmDisk))
		}
	}
}

func TestAWriteThatHangsIsAlarmed(t *testing.T) {
	d, freed := storetest.New(t, t.TempDir(), defaults()), make(chan struct{})
	free := sync.OnceFunc(func() { close(freed) })
	defer free()
	d.Store.SetFault(func(op, path string) error {
		if op == "sync" && strings.HasSuffix(path, "audit.jsonl") {
			<-freed
		}
		return nil
	})
	d.Record()
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	d.Await("the alarm", func() bool { return strings.Contains(d.Alarmed(store.AlarmDisk), "has not caught up") })
	free()
	d.Await("the alarm to clear", func() bool { return d.Alarmed(store.AlarmDisk) == "" })
	d.Close()
	check(d.Unrecorded)
}

func TestADaemonThatGivesNoCheckpointIsAFailure(t *testing.T) {
	d := storetest.Start(t, defaults())
	d.SetBusy(true)
	d.Close()
	if d.Unrecorded == nil || !strings.Contains(d.Unrecorded.Error(), "cannot take the last checkpoint") {
		t.Errorf("the recorder returns %v", d.Unrecorded)
	}
}
