package daemon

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

	"github.com/mwrp/mwrp/internal/regions"
)

// This file makes and guards the run directory: who owns it, who may use what is
// in it, and that only one daemon does.

// A right is what a group may do with a file, as in its mode.
type right uint16

// The rights.
const (
	noRight  right = 0
	mayRead  right = 4
	mayWrite right = 6
	mayEnter right = 5
)

// A runDirectory is a run directory that this process has locked.
type runDirectory struct {
	Path string
	// Engines and Operators are group ids, or -1 for none.
	Engines, Operators int

	lock *os.File
}

// groupID returns the id of the named group, or -1 if the name is empty.
func groupID(name string) (int, error) {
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
func (d *runDirectory) Claim() error {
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
		tries++
		if tries == 250 {
			return errors.Join(d.taken(), lock.Close())
		}
	}
	d.Close()
	d.lock = lock
	return d.Allow(d.Path, mayEnter, mayEnter)
}

// Present reports whether the directory that was claimed is still at its path.
func (d *runDirectory) Present() bool {
	named, err := os.Stat(d.Path)
	locked, lockErr := d.lock.Stat()
	return err == nil && lockErr == nil && os.SameFile(named, locked)
}

// Close unlocks the directory.
func (d *runDirectory) Close() {
	if d.lock != nil {
		_ = d.lock.Close()
	}
}

func (d *runDirectory) taken() error {
	region, _, err := regions.OpenTable(d.Path, false)
	if err != nil {
		return fmt.Errorf("another daemon is starting in %s", d.Path)
	}
	defer region.Close()
	return fmt.Errorf("another daemon is serving %s, as process %d", d.Path, region.Holder())
}

// check makes sure that nobody but this user and root can have put anything in
// the directory, or can put another in its place.
func (d *runDirectory) check() error {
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
func (d *runDirectory) Allow(path string, engines, operators right) error {
	owner := mayWrite | (engines|operators)&1
	grants := map[int]right{}
	grants[d.Engines] |= engines
	grants[d.Operators] |= operators
	delete(grants, -1)
	if err := setACL(path, owner, grants); err != nil {
		return fmt.Errorf("cannot set who may use %s: %w", path, err)
	}
	return nil
}
