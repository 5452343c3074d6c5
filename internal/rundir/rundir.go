// Package rundir makes and guards the run directory: who owns it, who may use
// what is in it, and that only one daemon does.
package rundir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/layout"
)

// A Right is what a group may do with a file, as in its mode.
type Right uint16

// The rights.
const (
	None  Right = 0
	Read  Right = 4
	Write Right = 6
	enter Right = 5
)

// A Dir is a run directory that this process has locked.
type Dir struct {
	Path string
	// Engines and Operators are group ids, or -1 for none.
	Engines, Operators int

	lock *os.File
}

// Group returns the id of the named group, or -1 if the name is empty.
func Group(name string) (int, error) {
	if name == "" {
		return -1, nil
	}
	if id, err := strconv.Atoi(name); err == nil && id >= 0 {
		return id, nil
	}
	g, err := user.LookupGroup(name)
	if err != nil {
		return 0, err
	}
	return strconv.Atoi(g.Gid)
}

// Claim makes the directory if need be, checks it, and locks it. It may be called
// again if the directory is deleted.
func (d *Dir) Claim() error {
	if err := os.MkdirAll(filepath.Dir(d.Path), 0o755); err != nil {
		return err
	}
	if err := os.Mkdir(d.Path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if err := d.check(); err != nil {
		return fmt.Errorf("refusing the run directory %s, which another user could have planted: %w", d.Path, err)
	}
	lock, err := os.Open(d.Path)
	if err != nil {
		return err
	}
	// A killed daemon takes a moment to go.
	for tries := 0; unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB) != nil; time.Sleep(2 * time.Millisecond) {
		if tries++; tries == 250 {
			return errors.Join(d.taken(), lock.Close())
		}
	}
	d.Close()
	d.lock = lock
	return d.Allow(d.Path, enter, enter)
}

// Present reports whether the directory that was claimed is still at its path.
func (d *Dir) Present() bool {
	named, err := os.Stat(d.Path)
	locked, lockErr := d.lock.Stat()
	return err == nil && lockErr == nil && os.SameFile(named, locked)
}

// Close unlocks the directory.
func (d *Dir) Close() {
	if d.lock != nil {
		_ = d.lock.Close()
	}
}

func (d *Dir) taken() error {
	region, _, err := layout.OpenTable(d.Path, false)
	if err != nil {
		return fmt.Errorf("another daemon is starting in %s", d.Path)
	}
	defer region.Close()
	return fmt.Errorf("another daemon is serving %s, as process %d", d.Path, region.Holder())
}

// check makes sure that nobody but this user and root can have put anything in
// the directory, or can put another in its place.
func (d *Dir) check() error {
	real, err := filepath.EvalSymlinks(d.Path)
	if err != nil {
		return err
	}
	for _, start := range []string{d.Path, real} {
		for path := start; path != filepath.Dir(path); path = filepath.Dir(path) {
			if err := trusted(path, path == real); err != nil {
				return err
			}
		}
	}
	entries, err := os.ReadDir(real)
	for _, e := range entries {
		if info, err := e.Info(); err == nil && foreign(info) {
			return fmt.Errorf("%s belongs to user %d", filepath.Join(d.Path, e.Name()), ownerOf(info))
		}
	}
	return err
}

func trusted(path string, itself bool) error {
	info, err := os.Lstat(path)
	switch {
	case err != nil:
		return err
	case foreign(info) || itself && ownerOf(info) != os.Geteuid():
		return fmt.Errorf("%s belongs to user %d", path, ownerOf(info))
	case info.IsDir() && info.Mode()&0o002 != 0 && (itself || info.Mode()&fs.ModeSticky == 0):
		return fmt.Errorf("anyone can write to %s", path)
	case info.IsDir() && info.Mode()&0o020 != 0 && info.Mode()&fs.ModeSticky == 0 && groupOf(info) != 0 && groupOf(info) != os.Getegid():
		return fmt.Errorf("group %d can write to %s", groupOf(info), path)
	}
	return nil
}

func foreign(info fs.FileInfo) bool { return ownerOf(info) != 0 && ownerOf(info) != os.Geteuid() }

func ownerOf(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Uid) }

func groupOf(info fs.FileInfo) int { return int(info.Sys().(*syscall.Stat_t).Gid) }

// Allow gives the two groups these rights to a file, and all others none.
func (d *Dir) Allow(path string, engines, operators Right) error {
	owner := Write | (engines|operators)&1
	grants := map[int]Right{}
	grants[d.Engines] |= engines
	grants[d.Operators] |= operators
	delete(grants, -1)
	if err := setACL(path, owner, grants); err != nil {
		return fmt.Errorf("cannot set who may use %s: %w", path, err)
	}
	return nil
}
