package backup

import (
	"bytes"
	"errors"
	"flag"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/storetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var update = flag.Bool("update", false, "write the golden backup of a new version")

// At each of the copy's first writes the daemon trades, changes its settings, and ends a segment.
func TestABackupIsConsistentWhateverTheDaemonDoesMeanwhile(t *testing.T) {
	cfg := defaults()
	cfg.SegmentBytes = 1 << 10
	d := storetest.New(t, testenv.RunDir(t), cfg)
	d.Record()
	round := uint64(0)
	trade := func() {
		round++
		s := storetest.Settings()
		s.Limits[1].Limit.Limit += round
		d.Do(rule.Command{Op: rule.OpSettings, Settings: s})
		d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
		d.Orders("A1", 11)
		d.Sync()
	}
	trade()
	busy := disk.New(-1)
	busy.Fault = func(op, _ string) error {
		if op == "write" && round < 40 {
			trade()
			if round%3 == 0 { // which writes a checkpoint
				d.Close()
				d.Open()
				d.Record()
			}
		}
		return nil
	}
	to := filepath.Join(testenv.RunDir(t), "backup")
	m := must(take(busy, d.Dir, to, time.Now(), func(warning string) { t.Error(warning) }))
	r := verified(t, store.Dir(to))
	if r.Records != m.Records || r.Head != m.Head || r.Confirmed < 2 || len(r.Gaps) > 0 {
		t.Errorf("%+v, and the manifest has %d records", r, m.Records)
	}
	if got := blocked(t, store.Dir(to)); got != "A1 A2" {
		t.Errorf("blocked: %s", got)
	}
}

func TestABackupThatRetentionOvertakesIsStillWhole(t *testing.T) {
	cfg := defaults()
	cfg.SegmentBytes = 1 << 10
	d := storetest.Start(t, cfg)
	for range 4 {
		d.Orders("B1", 400)
		d.Close()
		d.Open()
		d.Record()
	}
	d.Close()
	for prunedAt := 1; ; prunedAt++ {
		dir, writes, pruning := store.Dir(copyOf(t, string(d.Dir))), 0, disk.New(-1)
		pruning.Fault = func(op, _ string) error {
			if op == "write" {
				writes++
			}
			if op == "write" && writes == prunedAt {
				points, segments := must(dir.Checkpoints()), must(journal.Segments(dir.Journal()))
				for _, f := range append(points[:len(points)-1], segments[:len(segments)-1]...) {
					check(os.Remove(f.Path))
				}
			}
			return nil
		}
		to := filepath.Join(testenv.RunDir(t), "backup")
		must(take(pruning, dir, to, time.Now(), func(warning string) { t.Error(warning) }))
		verified(t, store.Dir(to))
		again := storetest.New(t, to, cfg)
		if !bytes.Equal(again.Machine.SortedDump(), d.Machine.SortedDump()) {
			t.Fatalf("pruned at write %d: the state differs", prunedAt)
		}
		again.Close()
		if writes < prunedAt {
			return
		}
	}
}

func TestABackupHasEveryFileButDraftsAndTheIndex(t *testing.T) {
	d, _ := story(t)
	want := contents(string(d.Dir))
	for name, copied := range map[string]bool{
		"evidence/any/name.pack": true, "relay/progress.json": true, "audit.jsonl.torn-7": true,
		"index/0": false, "settings/.new": false, "before-restore/audit.jsonl": false,
	} {
		path := filepath.Join(string(d.Dir), name)
		check(os.MkdirAll(filepath.Dir(path), 0o700))
		check(os.WriteFile(path, []byte(name), 0o600))
		if copied {
			want[name] = name
		}
	}
	maps.DeleteFunc(want, func(name, _ string) bool { return strings.HasPrefix(name, "index/") || filepath.Base(name) == ".new" })
	check(os.WriteFile(d.Dir.Audit(), []byte(want["audit.jsonl"]+`{"version":1,"se`), 0o600))
	got := contents(backUp(t, d))
	delete(got, manifestFile)
	if !maps.Equal(got, want) {
		t.Errorf("the backup has\n%q\nwant\n%q", got, want)
	}
}

func TestABackupThatFailsLeavesNothing(t *testing.T) {
	d, made := story(t)
	for failAt, err := 1, errors.ErrUnsupported; err != nil; failAt++ {
		parent, full, calls := testenv.RunDir(t), disk.New(-1), 0
		full.Fault = func(_, path string) error {
			calls++
			if calls == failAt && path != parent {
				return syscall.ENOSPC
			}
			return nil
		}
		_, err = take(full, d.Dir, filepath.Join(parent, "backup"), time.Now(), func(string) {})
		if left := must(os.ReadDir(parent)); err != nil && (len(left) > 0 || !errors.Is(err, syscall.ENOSPC)) || err == nil && failAt < calls {
			t.Fatalf("call %d of %d failed: %v, and %v is left", failAt, calls, err, left)
		}
	}
	for to, want := range map[string]string{made: "exists", filepath.Join(string(d.Dir), "evidence", "b"): "inside", made + "/no/where": "cannot make"} {
		if _, err := Take(d.Dir, to, time.Now(), func(string) {}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", to, err)
		}
	}
}

func TestABackupOfADamagedLogIsMadeWithAWarning(t *testing.T) {
	d, _ := story(t)
	check(os.WriteFile(d.Dir.Audit(), bytes.Replace(must(os.ReadFile(d.Dir.Audit())), []byte(`"seq":2,`), []byte(`"seq":7,`), 1), 0o600))
	to, warning := filepath.Join(t.TempDir(), "backup"), ""
	must(Take(d.Dir, to, time.Now(), func(w string) { warning = w }))
	dir := store.Dir(t.TempDir())
	must(restoreAfter(time.Hour, to, dir, d.Memory()))
	if r := verified(t, dir); !strings.Contains(warning, "up to record 1") || r.Records != d.State().Seq {
		t.Errorf("%q, %+v", warning, r)
	}
}

func TestGolden(t *testing.T) {
	const golden = "testdata/v1"
	if *update {
		_, made := story(t)
		check(os.CopyFS(golden, os.DirFS(made)))
	}
	m, stored := must(Read(golden)), must(os.ReadFile(filepath.Join(golden, manifestFile)))
	if got := must(m.encode()); !bytes.Equal(got, stored) {
		t.Errorf("the format has changed:\n%s", got)
	}
	dir := store.Dir(t.TempDir())
	must(restoreAfter(time.Hour, golden, dir, nil))
	if r := verified(t, dir); blocked(t, dir) != "A1 A2" || r.Confirmed != 1 || must(dir.SavedEvidence(1)).Units[0].Amount != 11 {
		t.Errorf("%+v", r)
	}
	later := copyOf(t, golden)
	check(os.WriteFile(filepath.Join(later, manifestFile), bytes.Replace(stored, []byte(`"version":1`), []byte(`"version":2`), 1), 0o600))
	if _, err := Read(later); !errors.As(err, new(*disk.VersionError)) {
		t.Errorf("a later version: %v", err)
	}
}
