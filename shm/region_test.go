package shm

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/testing/testenv"
	"golang.org/x/sys/unix"
)

var format = Format{Magic: "TESTTEST", Version: 2}

const size = 1 << 17

var must = testenv.Must

func create(t *testing.T, path string) *Region {
	r, err := Create(path, format, size)
	must(t, err)
	t.Cleanup(func() { _ = r.Close() })
	return r
}

func published(t *testing.T) *Region {
	r := create(t, filepath.Join(t.TempDir(), "region"))
	must(t, r.Publish())
	return r
}

func join(t *testing.T, r *Region, writable bool) *Region {
	other, err := Open(r.path, format, writable)
	must(t, err)
	t.Cleanup(func() { _ = other.Close() })
	return other
}

func TestHalfMadeRegionIsNeverJoined(t *testing.T) {
	path := filepath.Join(t.TempDir(), "region")
	abandoned := create(t, path)
	abandoned.Bytes()[HeaderSize] = 1
	if _, err := Open(path, format, false); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("under its name: %v", err)
	}
	if _, err := Open(abandoned.File().Name(), format, false); !errors.Is(err, ErrMagic) {
		t.Errorf("under its draft's name: %v", err)
	}
	next := create(t, path) // as after a kill, with the draft still there
	must(t, next.Publish())
	if join(t, next, false).Bytes()[HeaderSize] != 0 {
		t.Error("the abandoned draft was published")
	}
	must(t, create(t, path).Close())
	if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 1 || !next.Linked() {
		t.Errorf("a draft that was closed left %v", left)
	}
}

func TestPublishReplaces(t *testing.T) {
	old := published(t)
	reader := join(t, old, false)
	old.Bytes()[size-1] = 7
	must(t, create(t, old.path).Publish())
	if reader.Linked() || reader.Bytes()[size-1] != 7 || join(t, old, false).Bytes()[size-1] != 0 {
		t.Error("a reader must keep the old region, and know that it is old")
	}
}

func TestDamageIsRefusedAndWiped(t *testing.T) {
	write := func(at int64, text string) func(*os.File) error {
		return func(f *os.File) error { _, err := f.WriteAt([]byte(text), at); return err }
	}
	for name, c := range map[string]struct {
		damage func(*os.File) error
		want   error
		says   string
	}{
		"magic":     {write(0, "X"), ErrMagic, "overwritten"},
		"newer":     {write(8, "\x03"), ErrVersion, "3, where this program knows 2; use programs of one release"},
		"older":     {write(8, "\x01"), ErrVersion, "1, where"},
		"empty":     {func(f *os.File) error { return f.Truncate(0) }, ErrTruncated, "long"},
		"truncated": {func(f *os.File) error { return f.Truncate(size - 1) }, ErrTruncated, "long"},
		"extended":  {write(size, "x"), ErrTruncated, "long"},
	} {
		t.Run(name, func(t *testing.T) {
			r := published(t)
			reader := join(t, r, false)
			r.Bytes()[HeaderSize] = 1
			must(t, c.damage(r.File()))
			_, err := Open(r.path, format, false)
			for _, err := range []error{err, reader.Check()} {
				if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) || !strings.Contains(err.Error(), r.path) {
					t.Errorf("got %v", err)
				}
			}
			must(t, r.Wipe())
			must(t, reader.Check())
			r.Bytes()[size-1] = 9
			if !bytes.Equal(reader.Bytes()[HeaderSize:], append(make([]byte, size-HeaderSize-1), 9)) {
				t.Error("an earlier mapping does not see the wiped region")
			}
		})
	}
}

func TestFIFODoesNotHang(t *testing.T) {
	path := filepath.Join(t.TempDir(), "fifo")
	must(t, unix.Mkfifo(path, 0o600))
	if _, err := Open(path, format, false); !errors.Is(err, ErrTruncated) {
		t.Error(err)
	}
}

func TestLockHasOneHolder(t *testing.T) {
	first := published(t)
	second, observer := join(t, first, true), join(t, first, false)
	if !observer.IfFree(func() {
		if first.Lock(0) == nil {
			t.Error("Lock succeeded during IfFree")
		}
	}) {
		t.Error("a new region is held")
	}
	must(t, first.Lock(0))
	var held *HeldError
	if err := second.Lock(time.Millisecond); !errors.As(err, &held) || held.PID != os.Getpid() || !observer.Held() {
		t.Errorf("a second Lock: %v", err)
	}
	must(t, first.Close())
	if observer.Held() {
		t.Error("the lock outlived its holder")
	}
	must(t, second.Lock(0))
}
