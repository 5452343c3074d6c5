package backup

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/storetest"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// nextTrigger comes up from dir, kills B1, and returns the record of that trigger.
func nextTrigger(t *testing.T, dir store.Dir) record.Record {
	d := storetest.New(t, string(dir), defaults())
	d.Record()
	d.Do(kill("B1"))
	d.Close()
	return d.Triggers()[0]
}

func TestWithNothingElseARestoreSaysWhatItCannotKnowAndReusesNoNumber(t *testing.T) {
	d, backup := story(t)
	seq, id := d.State().Seq, uint64(2)
	for _, after := range []time.Duration{time.Second, 2 * time.Second} { // each time, the whole host is lost
		dir := store.Dir(filepath.Join(t.TempDir(), "state"))
		r := must(restoreAfter(after, backup, dir, nil))
		if r.Complete || r.Known != 3 || !slices.Equal(r.Unsure, []string{"B1"}) || len(r.Blocks) != 2 || len(r.Gaps) != 1 || r.Replaced != "" {
			t.Errorf("%+v", r)
		}
		next := nextTrigger(t, dir)
		if next.Seq-1 != r.NextRecord || r.NextRecord <= seq || next.Trigger.ID != r.NextTrigger || r.NextTrigger <= id {
			t.Errorf("after record %d and trigger %d came %+v and %+v", seq, id, r, next.Trigger)
		}
		seq, id = next.Seq, next.Trigger.ID
		verified(t, dir)
	}
	if _, err := restoreAfter(-time.Hour, backup, store.Dir(t.TempDir()), nil); err == nil || !strings.Contains(err.Error(), "clock") {
		t.Errorf("with a clock that is behind: %v", err)
	}
}

func TestARestoreKeepsPlansAndValues(t *testing.T) {
	d := storetest.Start(t, defaults())
	for i, limit := range []uint64{100, 200, 300} {
		from := d.Now.Add(time.Duration(i) * time.Hour).Add(1)
		d.Do(rule.Command{Op: rule.OpPlanLimit, Target: "B1", Count: rule.Notional, Limit: rule.Limit{Limit: limit, Action: rule.Block}, From: from.UnixNano()})
	}
	d.Fill("B1", "", 1, 90)
	d.Sync()
	backup := backUp(t, d)
	d.Now = d.Now.Add(time.Hour)
	d.Fill("B1", "", 1, 100)
	d.Close()
	must(restoreAfter(time.Second, backup, d.Dir, nil))
	again := storetest.New(t, string(d.Dir), defaults())
	again.Record()
	again.Fill("B1", "", 1, 11)
	again.Close()
	if v := again.Triggers(); len(v) != 1 || v[0].Trigger.Value != 201 || v[0].Trigger.Limit.Limit != 200 || len(again.Machine.Plans()) != 1 {
		t.Errorf("triggers %+v, and plans %+v", v, again.Machine.Plans())
	}
	verified(t, d.Dir)
}

func TestTheLogAloneKeepsTheIDsThatARestoreSetAside(t *testing.T) {
	_, backup := story(t)
	dir := store.Dir(t.TempDir())
	r := must(restoreAfter(time.Minute, backup, dir, nil))
	check(os.RemoveAll(filepath.Join(string(dir), checkpointDir)))
	if id := nextTrigger(t, dir).Trigger.ID; id < r.NextTrigger {
		t.Errorf("trigger %d came, and should be at least %d", id, r.NextTrigger)
	}
}

func TestARunDirectoryLosesNothingEvenIfARebootFollows(t *testing.T) {
	d, backup := story(t)
	d.Do(kill("B1")) // which never reaches the disk
	memory := d.Memory()
	check(os.RemoveAll(string(d.Dir)))
	r := must(restoreAfter(time.Hour, backup, d.Dir, memory))
	if !r.Complete || len(r.Unsure) > 0 || r.NextRecord != 9 || r.NextTrigger != 4 || fmt.Sprint(r.Gaps[0].From, r.Gaps[0].To) != "4 6" {
		t.Errorf("%+v", r)
	}
	if got := verified(t, d.Dir); got.Triggers != 2 {
		t.Errorf("%+v", got)
	}
	if again := storetest.New(t, string(d.Dir), defaults()); !bytes.Equal(again.Machine.SortedDump(), d.Machine.SortedDump()) || again.State().Seats != d.State().Seats {
		t.Error("the state differs")
	}
}

func TestWhatIsLeftOfTheOldDirectoryIsUsedAndKept(t *testing.T) {
	d, backup := story(t)
	for _, lost := range []string{
		"", "state.json", "audit.jsonl", "journal checkpoints", "audit.jsonl checkpoints", "audit.jsonl journal", "settings", "settings checkpoints",
	} {
		t.Run(lost, func(t *testing.T) {
			dir := store.Dir(copyOf(t, string(d.Dir)))
			for name := range strings.FieldsSeq(lost) {
				check(os.RemoveAll(filepath.Join(string(dir), name)))
			}
			old := contents(string(dir))
			r := must(restoreAfter(time.Hour, backup, dir, nil))
			if got := blocked(t, dir); got != "A1 A2 New" || r.Complete || r.Known != 6 || r.NextTrigger <= 2 || !maps.Equal(contents(r.Replaced), old) {
				t.Errorf("blocked: %s; %+v", got, r)
			}
			if (len(r.Warnings) > 0) != (lost == "settings checkpoints") {
				t.Errorf("warnings: %q", r.Warnings)
			}
			if !strings.Contains(lost, "settings") {
				verified(t, dir)
			}
		})
	}
}

// The directory was lost, and a daemon ran for a while on a new one.
func TestTheBlocksOfAnotherHistoryAreGivenAgain(t *testing.T) {
	_, backup := story(t)
	for _, from := range []string{"disk", "memory"} {
		fresh := storetest.Start(t, defaults())
		fresh.Do(kill("A1"))
		fresh.Do(rule.Command{Op: rule.OpAddUnit, Target: "Other"})
		fresh.Do(rule.Command{Op: rule.OpKill, Target: "Other", Limit: rule.Limit{Action: rule.DeleteAndBlock}})
		fresh.Do(rule.Command{Op: rule.OpKill, Target: "B1", Limit: rule.Limit{Action: rule.RemoveQuotes}})
		fresh.Close()
		var memory *store.Memory
		if from == "memory" {
			memory = fresh.Memory()
			check(os.RemoveAll(string(fresh.Dir)))
		}
		r := must(restoreAfter(time.Hour, backup, fresh.Dir, memory))
		var blocks []string
		for _, b := range r.Blocks {
			blocks = append(blocks, fmt.Sprint(b.Unit, " ", b.Action))
		}
		if got := strings.Join(blocks, ", "); got != "A1 block, A2 block, B1 remove-quotes, Other delete-and-block" || r.Complete || len(r.Warnings) != 1 {
			t.Errorf("from %s: %s; %+v", from, got, r)
		}
		if verified(t, fresh.Dir).Triggers != 3 || blocked(t, fresh.Dir) != "A1 A2 Other" {
			t.Errorf("from %s: the kills are not on record", from)
		}
	}
}

// An older copy was put back by hand, and went on with numbers that the backup has too.
func TestAHistoryThatPartedFromTheBackupLosesNoBlockOfEither(t *testing.T) {
	d, older := story(t)
	backup := backUp(t, d)
	for extra := range 5 {
		parted := storetest.New(t, copyOf(t, older), defaults())
		parted.Record()
		parted.Do(kill("B1"))
		for range extra {
			parted.Add(record.Record{Kind: record.KindStop})
		}
		parted.Close()
		must(restoreAfter(time.Hour, backup, parted.Dir, parted.Memory()))
		verified(t, parted.Dir)
		if got := blocked(t, parted.Dir); got != "A1 A2 B1 New" {
			t.Errorf("with %d more records: %s", extra, got)
		}
	}
}

// The directory was lost, and a daemon went on from memory before anybody could restore it.
func TestARestoreAfterADaemonHasGoneOnFromMemoryLosesNothing(t *testing.T) {
	for _, from := range []string{"disk", "memory"} {
		d, backup := story(t)
		id := d.Memory().StateID
		check(os.RemoveAll(string(d.Dir)))
		check(d.Dir.RestoreID(id, record.Role{}, -1))
		d.Open()
		d.Record()
		d.Do(rule.Command{Op: rule.OpEnable, Target: "DESK"})
		d.Close()
		var memory *store.Memory
		if from == "memory" {
			memory = d.Memory()
		}
		r := must(restoreAfter(time.Hour, backup, d.Dir, memory))
		if r.Complete != (memory != nil) || len(r.Warnings) != 1 || !strings.HasSuffix(r.Warnings[0], "each was enabled: A1, A2") {
			t.Errorf("from %s: %+v", from, r)
		}
		verified(t, d.Dir)
		again := storetest.New(t, string(d.Dir), defaults())
		if memory != nil && !bytes.Equal(again.Machine.SortedDump(), d.Machine.SortedDump()) {
			t.Error("the state differs")
		}
		again.Close()
		if got := blocked(t, d.Dir); got != "New" {
			t.Errorf("from %s: %s", from, got)
		}
	}
}

// An earlier backup was restored by mistake, so its daemon's numbers are past the later one's.
func TestADaemonFromAnEarlierBackupDoesNotPassForTheLatest(t *testing.T) {
	d, earlier := story(t)
	backup := backUp(t, d)
	for _, from := range []string{"disk", "memory", "both"} {
		dir := store.Dir(t.TempDir())
		must(restoreAfter(time.Second, earlier, dir, nil))
		must(restoreAfter(2*time.Second, earlier, dir, nil)) // a second gap must not hide the first
		mistaken := storetest.New(t, string(dir), defaults())
		mistaken.Record()
		mistaken.Send("B1", "", rule.ContractsSimple, 1)
		mistaken.Send("B1", "", rule.ContractsSimple, 1001)
		mistaken.Close()
		memory := mistaken.Memory()
		switch from {
		case "disk":
			memory = nil
		case "memory":
			check(os.RemoveAll(string(dir)))
		}
		r := must(restoreAfter(time.Hour, backup, dir, memory))
		if got := blocked(t, dir); got != "A1 A2 B1 New" || r.Complete {
			t.Errorf("from %s: %s; %+v", from, got, r)
		}
	}
}

func TestABackupThatNoDaemonVouchedForKnowsOnlyUpToItsLastRecord(t *testing.T) {
	d, _ := story(t)
	backup := filepath.Join(t.TempDir(), "backup")
	must(Take(d.Dir, backup, time.Time{}, func(warning string) { t.Error(warning) }))
	r := must(restoreAfter(time.Second, backup, store.Dir(t.TempDir()), nil))
	if last := d.Triggers()[1].Time; !r.KnownAt.Equal(last) {
		t.Errorf("it knows up to %v, and its last record is of %v", r.KnownAt, last)
	}
}

func TestABackupThatIsPutInPlaceByHandRaisesAnAlarm(t *testing.T) {
	_, backup := story(t)
	dir := copyOf(t, backup)
	d := storetest.New(t, dir, defaults())
	d.Record()
	d.Await("the alarm", func() bool { return strings.Contains(d.Alarmed(store.AlarmStateChanged), "is a backup") })
	if _, err := Read(dir); err == nil {
		t.Error("it still passes for a backup")
	}
	d.Close()
	if r := must(restoreAfter(time.Hour, backup, d.Dir, d.Memory())); r.Complete || r.NextTrigger <= 2 {
		t.Errorf("a restore takes it for the latest: %+v", r)
	}
}

func TestAHostKeepsItsRoleAndRepeatsNoPosition(t *testing.T) {
	d, backup := story(t)
	d.Open()
	check(d.Store.SaveRole(record.Role{Name: record.Fenced}))
	d.Close()
	must(restoreAfter(time.Second, backup, d.Dir, nil))
	if role, at := must(d.Dir.Role()), storetest.New(t, string(d.Dir), defaults()).State().Position; role.Name != record.Fenced || at < 100_000_000 {
		t.Errorf("role %q, position %d", role.Name, at)
	}
}

func TestARestoreIsAllOrNothingWhereverTheDiskFails(t *testing.T) {
	d, backup := story(t)
	m, old := must(Read(backup)), contents(string(d.Dir))
	outcomes := map[bool]int{}
	for failAt, done := 1, false; !done; failAt++ {
		dir, failing, calls := testenv.RunDir(t), disk.New(-1), 0
		check(os.CopyFS(dir, os.DirFS(string(d.Dir))))
		failing.Fault = func(string, string) error {
			calls++
			if calls >= failAt {
				return syscall.EIO
			}
			return nil
		}
		_, err := m.restore(backup, &store.Restore{Dir: store.Dir(dir), Disk: failing, Now: m.Taken})
		if failAt <= calls && !errors.Is(err, syscall.EIO) {
			t.Fatalf("call %d failed, and the restore returned %v", failAt, err)
		}
		done = calls < failAt
		unchanged := maps.Equal(contents(dir), old)
		outcomes[unchanged]++
		if got := blocked(t, store.Dir(dir)); got != "A1 A2 New" { // a start finishes what was committed
			t.Fatalf("call %d: %s", failAt, got)
		}
		restored := len(verified(t, store.Dir(dir)).Gaps) == 1
		if restored == unchanged || restored && !maps.Equal(contents(dir+"/before-restore"), old) || len(must(filepath.Glob(dir+"/restore.*"))) > 0 {
			t.Fatalf("call %d: %v left %v", failAt, err, slices.Sorted(maps.Keys(contents(dir))))
		}
	}
	if outcomes[true] == 0 || outcomes[false] < 2 {
		t.Errorf("unchanged or not: %v", outcomes)
	}
}

func TestABadRestoreIsRefusedAndChangesNothing(t *testing.T) {
	d, backup := story(t)
	refused := func(backup string, to store.Dir, want string) {
		t.Helper()
		before := contents(string(to))
		if _, err := restoreAfter(time.Hour, backup, to, nil); err == nil || !strings.Contains(err.Error(), want) || !maps.Equal(contents(string(to)), before) {
			t.Errorf("%v, want %q and no change", err, want)
		}
	}
	for name, content := range contents(backup) {
		damaged := copyOf(t, backup)
		path, middle := filepath.Join(damaged, name), len(content)/2
		for _, changed := range []string{content[:middle], content[:middle] + string(content[middle]^1) + content[middle+1:]} {
			check(os.WriteFile(path, []byte(changed), 0o600))
			refused(damaged, d.Dir, path+" is damaged")
		}
		check(os.Remove(path))
		refused(damaged, d.Dir, path)
		if err := must(Read(backup)).Check(damaged); (err == nil) != (name == manifestFile) {
			t.Errorf("a check without %s: %v", name, err)
		}
	}
	refused(backup, store.Dir(backup), "inside")
	elsewhere := t.TempDir()
	check(os.WriteFile(filepath.Join(elsewhere, "letter.txt"), nil, 0o600))
	refused(backup, store.Dir(elsewhere), "neither empty nor a state directory")
	d.Open()
	refused(backup, d.Dir, "is using the state directory")
}
