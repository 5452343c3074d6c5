//go:build mwrpsim

package disktest

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

type rig struct {
	*testing.T
	*FS
	disk *disk.Disk
}

func newRig(t *testing.T) *rig {
	r := &rig{t, New(t.TempDir()), disk.New(-1)}
	disk.Device = func(op *disk.Op) error { return r.Do(op, nil) }
	t.Cleanup(func() {
		disk.Device = nil
		testenv.Must(t, r.Close())
	})
	return r
}

func (r *rig) at(name string) string { return filepath.Join(r.path, name) }

// log returns a file that is on disk with this content.
func (r *rig) log(content string) *disk.File {
	testenv.Must(r, r.disk.Replace(r.at("log"), []byte(content)))
	f, err := r.disk.Open(r.at("log"))
	testenv.Must(r, err)
	r.Cleanup(func() { f.Close() })
	return f
}

func write(f *disk.File, text string, offset int64) error {
	_, err := f.WriteAt([]byte(text), offset)
	return err
}

// outcomes returns all that describe says after many power losses, each of which follows act on an empty disk.
func outcomes(t *testing.T, act func(*rig), describe func(Image) string) string {
	r, seen := newRig(t), map[string]bool{}
	for seed := range uint64(200) {
		r.Restore(nil)
		act(r)
		r.LosePower(rand.New(rand.NewPCG(seed, 0)), 0.5)
		seen[describe(r.Copy())] = true
	}
	return strings.Join(sorted(seen), "|")
}

func TestAPowerLossKeepsAnyPartOfWhatWasNotSynced(t *testing.T) {
	listing := func(image Image) (files string) {
		for _, name := range sorted(image) {
			if name != ".new" {
				files += name + "=" + string(image[name]) + " "
			}
		}
		return strings.TrimSpace(files)
	}
	for want, act := range map[string]func(*rig) error{
		"log=new":         func(r *rig) error { return r.disk.Replace(r.at("log"), []byte("new")) },
		"log=new|log=old": func(r *rig) error { return r.disk.Put(r.at("log"), []byte("new")) },
		"|log=old":        func(r *rig) error { return r.disk.Remove(r.at("log")) },
		"log=old|to=old":  func(r *rig) error { return r.disk.Rename(r.at("log"), r.at("to")) },
		"d/= d/f=new log=old|log=old": func(r *rig) error {
			return errors.Join(r.disk.Mkdir(r.at("d")), r.disk.Replace(r.at("d/f"), []byte("new")))
		},
	} {
		if got := outcomes(t, func(r *rig) { r.log("old"); testenv.Must(t, act(r)) }, listing); got != want {
			t.Errorf("a power loss left %q, and should leave %q", got, want)
		}
	}
}

func TestAnAppendIsTornByTheSector(t *testing.T) {
	sectors := func(letters string) (text string) {
		for _, c := range letters {
			text += strings.Repeat(string(c), sector)
		}
		return text
	}
	got := outcomes(t, func(r *rig) { testenv.Must(t, write(r.log(sectors("a")), sectors("bc"), sector)) }, func(image Image) (letters string) {
		for s := range slices.Chunk(image["log"], sector) {
			letters += strings.ReplaceAll(string(s[:1]), "\x00", "0")
		}
		return letters
	})
	if want := "a|a0|a00|a0c|ab|ab0|abc"; got != want {
		t.Errorf("the file can be %s, and should be %s", got, want)
	}
}

func TestAfterAFailedSyncOnlyWritingAgainHelps(t *testing.T) {
	for again, want := range map[bool]string{false: "old\x00\x00\x00", true: "oldnew"} {
		r := newRig(t)
		f := r.log("old")
		r.Set(Fault{Trouble: BadSync})
		if err := errors.Join(write(f, "new", 3), f.Sync()); !errors.Is(err, syscall.EIO) {
			t.Fatalf("the sync returned %v", err)
		}
		r.Set(Fault{})
		if again {
			testenv.Must(t, write(f, "new", 3))
		}
		testenv.Must(t, f.Sync())
		r.LosePower(rand.New(rand.NewPCG(1, 0)), 1)
		if got := r.Copy()["log"]; string(got) != want {
			t.Errorf("written again: %t; the file holds %q, and should hold %q", again, got, want)
		}
	}
}

func TestAFullDiskStillHasTheRoomThatWasReserved(t *testing.T) {
	r := newRig(t)
	f := r.log("old")
	testenv.Must(t, f.Reserve(0, 2*page))
	r.Set(Fault{Trouble: Full})
	testenv.Must(t, write(f, "new", 2*page-5))
	if n, err := f.WriteAt([]byte("new"), 2*page-2); n != 2 || err == nil {
		t.Errorf("a write with room for 2 bytes wrote %d, and returned %v", n, err)
	}
	for i, err := range []error{write(f, "new", 2*page), f.Reserve(0, 3*page), r.disk.Put(r.at("other")), r.disk.Mkdir(r.at("d"))} {
		if !errors.Is(err, syscall.ENOSPC) {
			t.Errorf("change %d returned %v", i, err)
		}
	}
}

func TestAFaultStrikesOnlyWhereAndWhenItIsSet(t *testing.T) {
	r := newRig(t)
	f := r.log("old")
	r.Set(Fault{Trouble: Broken, Only: "log", After: 1})
	testenv.Must(t, errors.Join(write(f, "new", 0), r.disk.Put(r.at("other"))))
	if err := write(f, "new", 0); !errors.Is(err, syscall.EIO) {
		t.Errorf("the second write returned %v", err)
	}
}

func TestAStuckSyncEndsWithTheFaultOrTheProcess(t *testing.T) {
	r := newRig(t)
	f := r.log("old")
	testenv.Must(t, write(f, "new", 0))
	r.Set(Fault{Trouble: Stuck})
	living, dead := disk.Device, make(chan struct{})
	close(dead)
	disk.Device = func(op *disk.Op) error { return r.Do(op, dead) }
	if err := f.Sync(); err == nil || !bytes.Equal(r.Synced("log"), []byte("old")) {
		t.Fatalf("a dead process's sync returned %v, and left %q", err, r.Synced("log"))
	}
	disk.Device = living
	go r.Set(Fault{})
	if err := f.Sync(); err != nil || !bytes.Equal(r.Synced("log"), []byte("new")) {
		t.Fatalf("the sync returned %v, and left %q", err, r.Synced("log"))
	}
}
