package store_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/index"
	"github.com/mwrp/mwrp/internal/testing/storetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func evidenceFiles(dir store.Dir, pattern string) []string {
	return must(filepath.Glob(filepath.Join(string(dir), "evidence", pattern)))
}

// withoutEvidence closes a daemon, and takes away what evidence it has saved.
func withoutEvidence(d *storetest.Daemon) *storetest.Daemon {
	d.Close()
	for _, path := range evidenceFiles(d.Dir, "*") {
		check(os.Remove(path))
	}
	return d
}

func saveAll(t testing.TB, saver *store.DiskSaver, dir store.Dir) (batches int) {
	for done, last := uint64(0), must(audit.Last(dir.Audit())); done < last; batches++ {
		done = must(saver.Save(t.Context(), last))
	}
	return batches
}

// notifyFlood has units that notify at every order, each as often as its period lets it.
func notifyFlood(t testing.TB, units, orders int) *storetest.Daemon {
	d, s := storetest.New(t, testenv.RunDir(t), defaults()), storetest.Settings()
	s.Policy.MinPeriod = 1
	for i := range units {
		s.Limits = append(s.Limits, rule.LimitRow{Target: fmt.Sprint("U", i), Limit: rule.Limit{Period: rule.Period(units), Action: rule.Notify}})
	}
	d.Do(rule.Command{Op: rule.OpSettings, Settings: s})
	d.Record()
	for i := range orders {
		d.Orders(fmt.Sprint("U", i%units), 1)
		if i%4096 == 0 {
			d.Sync()
		}
	}
	return withoutEvidence(d)
}

func TestAFloodsEvidenceIsPackedAndWhole(t *testing.T) {
	const n = 2500
	d := notifyFlood(t, 3, n)
	saver := store.NewDiskSaver(d.Dir, -1)
	saver.SetBatch(700)
	if batches := saveAll(t, saver, d.Dir); batches != 4 || len(d.Triggers()) != n {
		t.Fatalf("%d triggers in %d batches", len(d.Triggers()), batches)
	}
	size, files := int64(0), evidenceFiles(d.Dir, "*")
	for _, path := range files {
		size += must(os.Stat(path)).Size()
	}
	if len(files) != 4 || size > 100*n {
		t.Errorf("%d bytes in %v", size, files)
	}
	for _, id := range []int{1, 700, 701, 1023, 1024, 2048, n} {
		r := d.Triggers()[id-1]
		saved, alone := must(d.Dir.SavedEvidence(r.Trigger.ID)), must(d.Dir.GatherEvidence(&r))
		if !bytes.Equal(must(json.Marshal(saved)), must(json.Marshal(alone))) || saved.Missing != 0 || saved.Crossed.Position != r.Position {
			t.Errorf("trigger %d: saved %+v, and alone it is %+v", id, saved, alone)
		}
	}
}

func tradedWithoutEvidence(t *testing.T) *storetest.Daemon {
	d := storetest.Start(t, defaults())
	trade(d)
	return withoutEvidence(d)
}

func TestNoFailureMakesTheSaverGiveATriggerUp(t *testing.T) {
	d := tradedWithoutEvidence(t)
	saver, last := store.NewDiskSaver(d.Dir, -1), d.State().Seq
	saver.SetFault(func(string, string) error { return syscall.ENOSPC })
	unreadable := filepath.Join(d.Dir.Journal(), fmt.Sprintf("%020d-%020d.seg", 0, 0))
	for try := range 30 {
		if try == 2 { // from here it is the journal that cannot be read
			saver.SetFault(nil)
			check(errors.Join(os.Rename(unreadable, unreadable+".away"), os.Mkdir(unreadable, 0o700)))
		}
		if done, err := saver.Save(t.Context(), last); err == nil || done != 0 {
			t.Fatalf("try %d: done to %d, with error %v", try, done, err)
		}
	}
	check(errors.Join(os.Remove(unreadable), os.Rename(unreadable+".away", unreadable)))
	saveAll(t, saver, d.Dir)
	if e := must(d.Dir.SavedEvidence(1)); e.Missing != 0 {
		t.Errorf("%+v", e)
	}
}

func TestEvidenceSaysWhatTheRecordsHadLost(t *testing.T) {
	d := tradedWithoutEvidence(t)
	check(os.RemoveAll(filepath.Join(string(d.Dir), "settings")))
	check(os.RemoveAll(filepath.Join(string(d.Dir), "checkpoints")))
	saveAll(t, store.NewDiskSaver(d.Dir, -1), d.Dir)
	if e := must(d.Dir.SavedEvidence(3)); e.Missing != 1001 || !strings.Contains(e.Fault, "audit record 1") {
		t.Errorf("%+v", e)
	}
}

func TestDamageToAPackCostsOnlyThatPart(t *testing.T) {
	d := tradedWithoutEvidence(t)
	saver := store.NewDiskSaver(d.Dir, -1)
	saver.SetBatch(1)
	saveAll(t, saver, d.Dir)
	pack := evidenceFiles(d.Dir, "*.gz")[0]
	content := must(os.ReadFile(pack))
	content[100] ^= 1
	check(os.WriteFile(pack, content, 0o600))
	if _, err := d.Dir.SavedEvidence(1); err == nil || errors.Is(err, fs.ErrNotExist) || must(d.Dir.SavedEvidence(3)).Units[0].Amount != 1001 {
		t.Errorf("the damaged part gave %v", err)
	}
	if e := must(d.Dir.EvidenceOf(&d.Triggers()[0])); e.Missing != 0 || !strings.Contains(e.Fault, pack) {
		t.Errorf("%+v", e)
	}
	check(os.Remove(evidenceFiles(d.Dir, "done.json")[0]))
	saveAll(t, store.NewDiskSaver(d.Dir, -1), d.Dir)
	if e := must(d.Dir.SavedEvidence(1)); e.Missing != 0 {
		t.Errorf("%+v", e)
	}
}

func TestSavedEvidenceIsNotReplacedOnceTheJournalHasGone(t *testing.T) {
	packed := tradedWithoutEvidence(t).Dir
	saveAll(t, store.NewDiskSaver(packed, -1), packed)
	check(os.Remove(evidenceFiles(packed, "done.json")[0]))
	for _, dir := range []store.Dir{packed, copyOf(t, "testdata/v1")} {
		check(os.RemoveAll(dir.Journal()))
		saveAll(t, store.NewDiskSaver(dir, -1), dir)
		if e := must(dir.SavedEvidence(3)); e.Missing != 0 || e.Units[0].Amount != 1001 {
			t.Errorf("%s: %+v", dir, e)
		}
	}
}

// A backup can have evidence that is newer than its log, and the restored daemon then gives those IDs to other triggers.
func TestEvidenceOfAnotherTriggerWithTheSameIDIsNotShown(t *testing.T) {
	other := tradedWithoutEvidence(t)
	saveAll(t, store.NewDiskSaver(other.Dir, -1), other.Dir)
	d := storetest.Start(t, defaults())
	d.Send("B1", "", rule.ContractsSimple, 2000)
	withoutEvidence(d)
	check(os.CopyFS(filepath.Join(string(d.Dir), "evidence"), os.DirFS(filepath.Join(string(other.Dir), "evidence"))))
	if e := must(d.Dir.EvidenceOf(&d.Triggers()[0])); e.Units[0].Amount != 2000 {
		t.Errorf("%+v", e)
	}
	saveAll(t, store.NewDiskSaver(d.Dir, -1), d.Dir)
	if e := must(d.Dir.SavedEvidence(1)); e.Units[0].Amount != 2000 {
		t.Errorf("%+v", e)
	}
}

func TestGoldenPack(t *testing.T) {
	const golden = store.Dir("testdata/packs-v1")
	dir := copyOf(t, "testdata/v1")
	for _, path := range evidenceFiles(dir, "*") {
		check(os.Remove(path))
	}
	saveAll(t, store.NewDiskSaver(dir, -1), dir)
	if _, err := os.Stat(string(golden)); err != nil && *update {
		check(os.CopyFS(filepath.Join(string(golden), "evidence"), os.DirFS(filepath.Join(string(dir), "evidence"))))
	}
	content := func(dir store.Dir) string { // how it is compressed is not part of the format
		pack := must(os.ReadFile(evidenceFiles(dir, "000000000000.jsonl.gz")[0]))
		return string(must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(pack)))))) + string(must(os.ReadFile(evidenceFiles(dir, "done.json")[0])))
	}
	if content(dir) != content(golden) {
		t.Errorf("the format has changed:\n%s", content(dir))
	}
	if got, want := must(golden.SavedEvidence(1)), must(store.Dir("testdata/v1").SavedEvidence(1)); summary(got) != summary(want) {
		t.Errorf("the pack has %+v, and the first release's file %+v", got, want)
	}

	var later bytes.Buffer
	zip := gzip.NewWriter(&later)
	must(io.WriteString(zip, `{"version":2,"evidence":{"trigger":1}}`+"\n"))
	check(errors.Join(zip.Close(), os.WriteFile(evidenceFiles(dir, "*.gz")[0], later.Bytes(), 0o600)))
	if _, err := dir.SavedEvidence(1); !errors.As(err, new(*disk.VersionError)) {
		t.Errorf("a later version gave %v", err)
	}
}

func TestTheRecorderKeepsTheIndexWithTheJournalOff(t *testing.T) {
	cfg := noJournal()
	d := storetest.Start(t, cfg)
	d.Orders("A1", 11)
	for range 2 * index.Step {
		d.Add(record.Record{Kind: record.KindStop})
	}
	d.Await("the index", func() bool { return len(must(filepath.Glob(filepath.Join(d.Dir.Index(), "*.idx")))) > 0 })
	if e := must(d.Dir.EvidenceOf(&d.Triggers()[0])); e.Missing != 11 || len(e.Units) != 2 || len(evidenceFiles(d.Dir, "*.gz")) != 0 {
		t.Errorf("%+v, and saved %v", e, evidenceFiles(d.Dir, "*"))
	}
}

// BenchmarkFlood indexes 100,000 notify triggers and saves their evidence. The saver rests, so go by its processor time.
func BenchmarkFlood(b *testing.B) {
	const n = 100_000
	for _, units := range []int{1, 1000} {
		b.Run(fmt.Sprint(units, "-units"), func(b *testing.B) {
			d, used := notifyFlood(b, units, n), time.Duration(0)
			for b.Loop() {
				check(os.RemoveAll(withoutEvidence(d).Dir.Index()))
				before := store.ProcessorTime()
				saveAll(b, store.NewDiskSaver(d.Dir, -1), d.Dir)
				used += store.ProcessorTime() - before
			}
			size := int64(0)
			for _, path := range evidenceFiles(d.Dir, "*") {
				size += must(os.Stat(path)).Size()
			}
			b.ReportMetric(used.Seconds()*1e6/n/float64(b.N), "cpu-µs/trigger")
			b.ReportMetric(float64(size)/n, "bytes/trigger")
		})
	}
}
