package store_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/storetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var update = flag.Bool("update", false, "write the golden files of a new version")

// traded returns a daemon that has traded and left no checkpoint.
func traded(t *testing.T) *storetest.Daemon {
	d := storetest.New(t, t.TempDir(), defaults())
	d.SetBusy(true)
	d.Record()
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	d.Add(record.Record{Kind: record.KindEngine, Engine: &record.Engine{Change: record.Attached, EngineState: record.EngineState{Name: "ise-1", Acked: 4}}})
	trade(d)
	d.Close()
	return d
}

func TestRecoverFromTheJournalAlone(t *testing.T) {
	d := traded(t)
	if n := len(d.Triggers()); n != 3 {
		t.Fatalf("%d triggers", n)
	}
	sameState(t, storetest.New(t, string(d.Dir), defaults()), d, true)
}

func TestRecoverFromACheckpointAndWhatFollows(t *testing.T) {
	first := storetest.Start(t, defaults())
	first.Orders("A1", 2)
	first.Close()
	d := storetest.New(t, string(first.Dir), defaults())
	d.SetBusy(true)
	d.Record()
	trade(d)
	d.Close()
	again := storetest.New(t, string(d.Dir), defaults())
	sameState(t, again, d, true)
	again.Close()

	for _, f := range must(d.Dir.Checkpoints()) {
		b := must(os.ReadFile(f.Path))
		b[len(b)/2]++
		check(os.WriteFile(f.Path, b, 0o600))
	}
	sameState(t, storetest.New(t, string(d.Dir), defaults()), d, true)
}

func TestNoBlockIsLostWhereverTheJournalIsTorn(t *testing.T) {
	d := traded(t)
	segment := must(journal.Segments(d.Dir.Journal()))[0].Path
	whole, dir := must(os.ReadFile(segment)), testenv.RunDir(t)
	check(os.CopyFS(dir, os.DirFS(string(d.Dir))))
	for size := 0; size < len(whole); size += 53 {
		check(os.WriteFile(strings.Replace(segment, string(d.Dir), dir, 1), whole[:size], 0o600))
		again := storetest.New(t, dir, defaults())
		sameState(t, again, d, false)
		if got, want := again.State().Position, d.Triggers()[2].Position; got < want {
			t.Fatalf("cut at %d: position %d is below the last trigger's, %d", size, got, want)
		}
		again.Close()
	}
}

func TestALostTailBecomesAGap(t *testing.T) {
	d := traded(t)
	segment := must(journal.Segments(d.Dir.Journal()))[0].Path
	check(os.Truncate(segment, must(os.Stat(segment)).Size()/3))
	again := storetest.New(t, string(d.Dir), defaults())
	again.Record()
	again.Sync()
	again.Await("a checkpoint", func() bool { return len(must(d.Dir.Checkpoints())) > 0 })
	again.Orders("New", 71)
	again.Sync()
	if again.Triggers()[0].Trigger.ID != 4 {
		t.Errorf("the next trigger is %+v", again.Triggers()[0].Trigger)
	}
	if _, gaps := again.Store.Progress(); gaps != 1 {
		t.Errorf("%d gaps", gaps)
	}
	again.Close()
	if r := verified(t, d.Dir); len(r.Unchecked) != 1 || r.Unchecked[0].Cause != "dropped" || r.Triggers != 4 || r.Confirmed < 2 {
		t.Errorf("%+v", r)
	}
}

func TestRecoverWithTheJournalOff(t *testing.T) {
	cfg := noJournal()
	d := storetest.Start(t, cfg)
	trade(d)
	d.Sync()
	d.Close()
	if files := must(journal.Segments(d.Dir.Journal())); len(files) != 0 {
		t.Errorf("segments: %v", files)
	}
	sameState(t, storetest.New(t, string(copyOf(t, d.Dir)), cfg), d, true)
	check(os.RemoveAll(filepath.Join(string(d.Dir), "checkpoints")))
	sameState(t, storetest.New(t, string(d.Dir), cfg), d, false)
}

func TestASecondDaemonIsRefused(t *testing.T) {
	d := storetest.New(t, t.TempDir(), defaults())
	id := d.Store.ID()
	_, err := store.Open(string(d.Dir), defaults(), -1)
	if err == nil || !strings.Contains(err.Error(), fmt.Sprintf("process %d,", os.Getpid())) {
		t.Fatal(err)
	}
	d.Close()
	d.Open()
	if d.Store.ID() != id || id == [16]byte{} {
		t.Errorf("the ID was %x and is %x", id, d.Store.ID())
	}
}

func TestPermissions(t *testing.T) {
	for group, want := range map[int]string{-1: "drwx------ -rw-------", os.Getgid(): "drwxr-x--- -rw-r-----"} {
		dir := filepath.Join(t.TempDir(), "a", "state")
		check(must(store.Open(dir, defaults(), group)).Close())
		if got := fmt.Sprint(must(os.Stat(dir)).Mode(), must(os.Stat(store.Dir(dir).Audit())).Mode()); got != want {
			t.Errorf("group %d: %s", group, got)
		}
		check(os.Chmod(dir, 0o777))
		if _, err := store.Open(dir, defaults(), group); err == nil {
			t.Error("a world-writable directory was opened")
		}
	}
}

func TestGoldenDirectory(t *testing.T) {
	const golden = store.Dir("testdata/v1")
	d := storetest.Start(t, defaults())
	trade(d)
	d.Await("evidence", func() bool { _, err := d.Dir.SavedEvidence(3); return err == nil })
	d.Close()
	// Only checkpoints have a version 2. The rest of its directory is that of version 1.
	checkpoints, later := os.DirFS(filepath.Join(string(d.Dir), "checkpoints")), copyOf(t, golden)
	if *update {
		check(os.CopyFS("testdata/checkpoints-v2", checkpoints))
	}
	check(os.RemoveAll(filepath.Join(string(later), "checkpoints")))
	check(os.CopyFS(filepath.Join(string(later), "checkpoints"), os.DirFS("testdata/checkpoints-v2")))
	if newest := must(later.CheckpointBefore(math.MaxUint64, math.MaxInt64)); newest.Position != d.State().Position {
		t.Errorf("the newest checkpoint of version 2 is at %d", newest.Position)
	}
	sameState(t, storetest.New(t, string(later), defaults()), d, true)
	sameState(t, storetest.New(t, string(copyOf(t, golden)), defaults()), d, true)
	if r := verified(t, golden); r.Confirmed != 3 || r.Events != d.State().Position {
		t.Errorf("%+v", r)
	}
	if e := must(golden.SavedEvidence(3)); e.Units[0].Amount != 1001 {
		t.Errorf("%+v", e)
	}

	for pattern, change := range map[string][2]string{
		"state.json": {`"version":1`, `"version":2`}, "audit.jsonl": {`"version":1`, `"version":2`}, "settings/*": {`"version":1`, `"version":2`},
		"journal/*": {"JRNL\x01", "JRNL\x03"}, "checkpoints/*": {"CKPT\x01", "CKPT\x03"},
	} {
		dir := copyOf(t, golden)
		for _, path := range must(filepath.Glob(filepath.Join(string(dir), pattern))) {
			check(os.WriteFile(path, []byte(strings.ReplaceAll(string(must(os.ReadFile(path))), change[0], change[1])), 0o600))
		}
		if pattern == "settings/*" {
			check(os.RemoveAll(filepath.Join(string(dir), "checkpoints")))
		}
		s, err := store.Open(string(dir), defaults(), -1)
		if err == nil {
			_, err = s.Recover(must(rule.New(rule.Capacity{Units: 8, PoolBytes: 1 << 20}, rule.DefaultPolicy(), zone.Load)))
			s.Close()
		}
		if _, ok := errors.AsType[*disk.VersionError](err); !ok {
			t.Errorf("%s of a later version: %v", pattern, err)
		}
	}
}

func FuzzCheckpoint(f *testing.F) {
	f.Add(store.EncodeCheckpoint(&store.Checkpoint{Position: 3, Seq: 2, Rule: []byte("dump")}))
	f.Fuzz(func(t *testing.T, b []byte) {
		if c, err := store.DecodeCheckpoint("file", b); err == nil {
			if again := must(store.DecodeCheckpoint("file", store.EncodeCheckpoint(c))); again.Position != c.Position || string(again.Rule) != string(c.Rule) {
				t.Errorf("%+v became %+v", c, again)
			}
		}
	})
}
