//go:build mwrpsim

package outage

import (
	"errors"
	"io"
	"math/rand/v2"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/disk/disktest"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

// This file tries the two logs' writers alone, since no story can choose which of their syncs fails.

type logWriter interface {
	Sync() error
	io.Closer
}

// outliveAFailedSync has one writer end after a failed sync, and the next one sync. Then the power fails.
func outliveAFailedSync[W logWriter](t *testing.T, dir string, open func() (W, error), add func(W)) {
	fs := disktest.New(dir)
	disk.Device = func(op *disk.Op) error { return fs.Do(op, nil) }
	defer func() { disk.Device = nil }()
	first, err := open()
	testenv.Must(t, err)
	testenv.Must(t, errors.Join(first.Sync(), disk.New(-1).SyncDir(dir)))
	add(first)
	fs.Set(disktest.Fault{Trouble: disktest.BadSync})
	if err := first.Sync(); !errors.Is(err, syscall.EIO) {
		t.Fatalf("the sync returned %v", err)
	}
	fs.Set(disktest.Fault{})
	testenv.Must(t, first.Close())
	next, err := open()
	testenv.Must(t, err)
	testenv.Must(t, errors.Join(next.Sync(), next.Close()))
	fs.LosePower(rand.New(rand.NewPCG(1, 0)), 0)
	testenv.Must(t, fs.Close())
}

func TestTheAuditLogWritesAgainWhatAFailedSyncGaveUp(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "audit.jsonl")
	outliveAFailedSync(t, dir, func() (*audit.Writer, error) { return audit.OpenWriter(disk.New(-1), path) }, func(w *audit.Writer) {
		testenv.Must(t, w.Add(&record.Record{Seq: 1, Kind: record.KindStart}))
	})
	if last, err := audit.Last(path); last != 1 || err != nil {
		t.Errorf("the log ends at record %d, and should at 1: %v", last, err)
	}
}

func TestTheJournalWritesAgainWhatAFailedSyncGaveUp(t *testing.T) {
	dir := t.TempDir()
	open := func() (*journal.Writer, error) { return journal.OpenWriter(disk.New(-1), dir) }
	outliveAFailedSync(t, dir, open, func(w *journal.Writer) {
		testenv.Must(t, w.Rotate())
		w.AddGap(7)
	})
	w, err := open()
	testenv.Must(t, err)
	if at := w.Cursor().Position; at != 7 {
		t.Errorf("the journal ends at position %d, and should at 7", at)
	}
	testenv.Must(t, w.Close())
}
