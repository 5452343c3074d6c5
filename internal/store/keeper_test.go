package store_test

import (
	"bytes"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

// guarded returns a daemon that has put everything on disk, and a copy of its directory from before its trading.
func guarded(t *testing.T) (d *storetest.Daemon, older store.Dir) {
	d = storetest.Start(t, defaults())
	d.Close()
	older = copyOf(t, d.Dir)
	d.Open()
	check(d.Store.SaveRole(record.Role{Name: record.Fenced}))
	d.Record()
	d.Do(rule.Command{Op: rule.OpSettings, Settings: storetest.Settings()})
	trade(d)
	d.Await("evidence", func() bool { _, err := d.Dir.SavedEvidence(3); return err == nil })
	d.Close()
	d.Open()
	d.Record()
	d.Orders("New", 1)
	d.Await("the checkpoint of the start", func() bool { return d.Store.HasCheckpointed() })
	d.Sync()
	return d, older
}

// moveIn renames a directory, even if the daemon has been quick to make another in that place.
func moveIn(from, to string) {
	for err := os.Rename(from, to); err != nil; err = os.Rename(from, to) {
		if !errors.Is(err, fs.ErrExist) {
			panic(err)
		}
		_ = os.RemoveAll(to)
	}
}

func TestFilesThatChangeUnderTheDaemonArePutBack(t *testing.T) {
	away := func(name string) func(dir, older string) {
		return func(dir, older string) { check(os.Rename(filepath.Join(dir, name), filepath.Join(older, "away"))) }
	}
	for name, change := range map[string]func(dir, older string){
		"the log is deleted":     func(dir, _ string) { check(os.Remove(dir + "/audit.jsonl")) },
		"the log is moved":       away("audit.jsonl"),
		"the log is emptied":     func(dir, _ string) { check(os.Truncate(dir+"/audit.jsonl", 0)) },
		"the log is replaced":    func(dir, older string) { check(os.Rename(older+"/audit.jsonl", dir+"/audit.jsonl")) },
		"the log is overwritten": func(dir, older string) { rewrite(store.Dir(dir), linesOf(store.Dir(older))) },
		"the log is added to": func(dir, _ string) {
			rewrite(store.Dir(dir), append(linesOf(store.Dir(dir)), []byte("hello\n")))
		},
		"the identity":    away("state.json"),
		"the journal":     away("journal"),
		"the checkpoints": away("checkpoints"),
		"the settings":    away("settings"),
		"the evidence":    away("evidence"),
		"the directory":   away(""),
		"an older directory": func(dir, older string) {
			check(os.Rename(dir, filepath.Join(older, "away")))
			moveIn(older, dir)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d, older := guarded(t)
			id, before := d.Store.ID(), must(os.ReadFile(d.Dir.Audit()))
			change(string(d.Dir), string(older))
			d.Await("the alarm", func() bool { return d.Alarmed(store.AlarmStateChanged) != "" })
			d.Orders("New", 2)
			d.Do(kill("New"))
			d.Sync()
			d.Await("a checkpoint", func() bool { return must(d.Dir.CheckpointBefore(math.MaxUint64, math.MaxInt64)).Seq > 1 })
			if !bytes.HasPrefix(must(os.ReadFile(d.Dir.Audit())), before) || must(d.Dir.ID()) != id || must(d.Dir.Role()).Name != record.Fenced {
				t.Errorf("the log, the identity or the role has changed:\n%s", must(os.ReadFile(d.Dir.Audit())))
			}
			if _, err := store.Open(string(d.Dir), defaults(), -1); err == nil {
				t.Error("a second daemon got in")
			}
			d.Close()
			if r := verified(t, d.Dir); r.Confirmed != 4 || r.Events != d.State().Position || d.Unrecorded != nil {
				t.Errorf("%+v, %v", r, d.Unrecorded)
			}
			sameState(t, storetest.New(t, string(d.Dir), defaults()), d, true)
		})
	}
}

func TestWhatTookTheLogsPlaceIsKept(t *testing.T) {
	d, older := guarded(t)
	check(os.WriteFile(older.Audit(), []byte("another file\n"), 0o600))
	check(os.Rename(older.Audit(), d.Dir.Audit()))
	d.Do(kill("New"))
	d.Close() // at once, so the last flush may be the first to see it
	if verified(t, d.Dir).Records != d.State().Seq || string(setAside(d.Dir)) != "another file\n" {
		t.Errorf("%q was kept", setAside(d.Dir))
	}
}

func TestAnotherDaemonsDirectoryIsLeftAlone(t *testing.T) {
	d, older := guarded(t)
	other := storetest.Start(t, defaults())
	other.Close()
	theirs := must(os.ReadFile(other.Dir.Audit()))
	check(os.Rename(string(d.Dir), string(older)+"/ours"))
	moveIn(string(other.Dir), string(d.Dir))
	d.Do(kill("New"))
	d.Await("the alarm", func() bool { return strings.Contains(d.Alarmed(store.AlarmDisk), "another daemon") })
	if !bytes.Equal(must(os.ReadFile(d.Dir.Audit())), theirs) || d.Store.Reserve(1) == nil {
		t.Error("the other log has changed, or commands are taken")
	}
	check(os.Rename(string(d.Dir), string(other.Dir)))
	d.Sync()
	d.Close()
	sameState(t, storetest.New(t, string(d.Dir), defaults()), d, true)
}
