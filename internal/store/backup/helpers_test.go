package backup

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

func defaults() config.Journal { return config.Default().Journal }

func kill(unit string) rule.Command {
	return rule.Command{Op: rule.OpKill, Target: unit, Limit: rule.Limit{Action: rule.Block}}
}

// backUp returns the directory of a new backup.
func backUp(t *testing.T, d *storetest.Daemon) string {
	t.Helper()
	to := filepath.Join(t.TempDir(), "backup")
	if _, err := Take(d.Dir, to, time.Now(), func(warning string) { t.Error(warning) }); err != nil {
		t.Fatal(err)
	}
	return to
}

// story returns a daemon at rest, and a backup from between two of its triggers. The first blocked
// DESK, and ends with record 3. Then B1 got 600 contracts, and the new unit New was killed.
func story(t *testing.T) (d *storetest.Daemon, backup string) {
	d = storetest.Start(t, defaults())
	d.Orders("A1", 11)
	d.Await("evidence", func() bool { _, err := d.Dir.SavedEvidence(1); return err == nil })
	backup = backUp(t, d)
	later := storetest.Settings()
	later.Units = append(later.Units, rule.UnitRow{Unit: "New", Member: "Bolt"})
	d.Do(rule.Command{Op: rule.OpSettings, Settings: later})
	d.Send("B1", "", rule.ContractsSimple, 600)
	d.Do(kill("New"))
	d.Close()
	return d, backup
}

// restoreAfter restores a backup, so long after it was taken.
func restoreAfter(after time.Duration, backup string, to store.Dir, memory *store.Memory) (*store.Restored, error) {
	m, err := Read(backup)
	if err != nil {
		return nil, err
	}
	return m.restore(backup, &store.Restore{Dir: to, Disk: disk.New(-1), Now: m.Taken.Add(after), Memory: memory, By: record.Actor{User: "ops"}})
}

// blocked returns the units that are not open in a daemon that has come up from dir.
func blocked(t *testing.T, dir store.Dir) string {
	t.Helper()
	d := storetest.New(t, string(dir), defaults())
	defer d.Close()
	var names []string
	for i := uint32(1); i <= d.Machine.Units(); i++ {
		if !d.Machine.Open(i) {
			names = append(names, string(d.Machine.UnitName(i)))
		}
	}
	return strings.Join(names, " ")
}

// verified fails the test if anything but a recorded gap is wrong with the records.
func verified(t *testing.T, dir store.Dir) *history.Report {
	t.Helper()
	var accepted []uint64
	for _, gap := range must(history.Verify(dir)).Gaps {
		accepted = append(accepted, gap.From)
	}
	report := must(history.Verify(dir, accepted...))
	if report.Problem != nil {
		t.Fatal(report.Problem)
	}
	return report
}

// contents returns every file under a directory, but the pid.
func contents(dir string) map[string]string {
	files := map[string]string{}
	check(fs.WalkDir(os.DirFS(dir), ".", func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() && path != "pid" {
			files[path] = string(must(os.ReadFile(filepath.Join(dir, path))))
		}
		return err
	}))
	return files
}

func copyOf(t *testing.T, dir string) string {
	to := t.TempDir()
	check(os.CopyFS(to, os.DirFS(dir)))
	return to
}
