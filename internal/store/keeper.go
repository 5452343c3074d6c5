package store

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/store/disk"
)

const (
	lookEvery = 200 * time.Millisecond
	// Nothing is put back until the directory has been still for settleTime, or settleTries of those have
	// passed. A command that removes a directory, or copies one in, would otherwise fail half way.
	settleTime  = 250 * time.Millisecond
	settleTries = 6
	// heldSettings is how many of the newest settings files are kept open.
	heldSettings = 32
)

var folders = []string{journalDir, checkpointDir, settingsDir, evidenceDir}

// disturbances is how the keeper and the other jobs tell each other of files that are not as they were left.
type disturbances struct {
	// repaired counts the times that files were put back. At each, the journaler looks
	// to its segment, and the checkpointer writes what a reboot now needs.
	repaired  atomic.Uint64
	rewritten atomic.Uint64 // times that the audit log has become another file

	mu     sync.Mutex
	newest map[string]placedFile // by folder
}

type placedFile struct {
	path string
	info fs.FileInfo // nil if it was gone at once
}

// placed tells the keeper of the newest file in a folder, which retention never removes.
func (d *disturbances) placed(folder, path string) {
	info, _ := os.Stat(path)
	d.mu.Lock()
	defer d.mu.Unlock()
	d.newest[folder] = placedFile{path, info}
}

// displaced returns the newest files that are gone, or are no longer the same files.
func (d *disturbances) displaced() (paths []string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, f := range d.newest {
		if now, err := os.Stat(f.path); err != nil || !os.SameFile(now, f.info) {
			paths = append(paths, f.path)
		}
	}
	return paths
}

// A keeper puts back what is deleted or replaced in the state directory under a running daemon.
// Otherwise records would go to files that no name leads to, and a reboot would find none of them.
// It is part of the auditor, so that no record is acknowledged meanwhile.
type keeper struct {
	*Store
	root    *disk.Watch
	watches []*disk.Watch // of the journal, the checkpoints and the settings
	looked  time.Time
	// held has the files that are only ever written whole, by path. An open file outlives its name.
	held    map[string]*os.File
	failure error
	retry   time.Time

	detail     string // of AlarmStateChanged
	repairedAt time.Time
}

func newKeeper(s *Store) *keeper {
	k := &keeper{Store: s, root: disk.NewWatch(string(s.dir)), held: map[string]*os.File{}}
	for _, name := range []string{journalDir, checkpointDir, settingsDir} {
		k.watches = append(k.watches, disk.NewWatch(s.dir.path(name)))
	}
	return k
}

// look puts back what needs it, and reports whether anything did. It looks at every step that has
// records to write, and otherwise now and then. While nothing changes it allocates nothing.
func (k *keeper) look(writing bool) (repaired bool, err error) {
	now := time.Now()
	if k.failure != nil && now.Before(k.retry) {
		return false, k.failure
	} else if k.failure == nil && !writing && now.Sub(k.looked) < lookEvery {
		return false, nil
	}
	k.looked = now
	if !k.changed() && k.failure == nil && !k.audit.Disturbed() {
		return false, nil
	}
	amiss := k.amiss()
	if len(amiss) > 0 && k.failure == nil {
		k.settle()
		amiss = k.amiss() // a job may have been about to tell of its own file
	}
	k.failure = nil
	if len(amiss) > 0 {
		k.failure = k.putBack()
	}
	if k.failure != nil {
		k.failure, k.retry = fmt.Errorf("cannot put back %s: %w", strings.Join(amiss, ", "), k.failure), time.Now().Add(time.Second)
		return true, k.failure
	}
	if len(amiss) > 0 {
		k.detail, k.repairedAt = "these were deleted or replaced, and the daemon has put back what it could: "+strings.Join(amiss, ", "), time.Now()
	}
	k.hold()
	return len(amiss) > 0, nil
}

func (k *keeper) changed() bool {
	changed := k.root.Changed()
	for _, w := range k.watches {
		changed = w.Changed() || changed
	}
	return changed
}

func (k *keeper) settle() {
	for range settleTries {
		time.Sleep(settleTime)
		if !k.changed() {
			return
		}
	}
}

// amiss names what is not as the daemon left it.
func (k *keeper) amiss() []string {
	if !disk.IsAt(k.lock, string(k.dir)) {
		return []string{string(k.dir)}
	}
	paths := k.disturbances.displaced()
	if k.audit.Misplaced() || k.audit.Disturbed() {
		paths = append(paths, k.dir.Audit())
	}
	if id, err := k.dir.ID(); err != nil || id != k.id {
		paths = append(paths, k.dir.path(identityFile))
	}
	for _, name := range folders {
		if !exists(k.dir.path(name)) {
			paths = append(paths, k.dir.path(name))
		}
	}
	for path := range k.held {
		if path != k.dir.RolePath() && !exists(path) { // removing the role alone is how a host is taken out
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	for i, path := range paths {
		paths[i], _ = filepath.Rel(string(k.dir), path) // each is under it
	}
	return paths
}

func (k *keeper) putBack() error {
	id, err := k.dir.ID()
	if err == nil && id != k.id {
		return errors.New("the state directory of another daemon has taken its place: move that away")
	}
	identified := err == nil
	if !disk.IsAt(k.lock, string(k.dir)) {
		if err := k.takeLock(); err != nil {
			return err
		}
		identified = false
	}
	if err := k.makeFolders(); err != nil {
		return err
	}
	for path, f := range k.held {
		// An older copy of the directory may have a role that this host has since lost.
		if isRole := path == k.dir.RolePath(); isRole && !identified && !disk.IsAt(f, path) || !isRole && !exists(path) {
			if _, err := k.disk.PutBack(path, f); err != nil {
				return err
			}
		}
	}
	if k.audit.Misplaced() || k.audit.Disturbed() {
		err := k.audit.PutBack()
		k.disturbances.rewritten.Add(1)
		k.tell()
		if err != nil {
			return err
		}
	}
	if !identified {
		if err := k.saveID(); err != nil {
			return err
		}
	}
	k.disturbances.mu.Lock()
	defer k.disturbances.mu.Unlock()
	clear(k.disturbances.newest) // until their jobs tell of them again
	k.disturbances.repaired.Add(1)
	return nil
}

// hold opens the role and the newest settings. One that cannot be opened is only not put back.
func (k *keeper) hold() {
	entries, _ := os.ReadDir(k.dir.path(settingsDir))
	written := map[string]int64{}
	for _, e := range entries {
		if info, err := e.Info(); err == nil && filepath.Ext(e.Name()) == ".json" {
			written[k.dir.path(settingsDir, e.Name())] = info.ModTime().UnixNano()
		}
	}
	paths := slices.SortedFunc(maps.Keys(written), func(a, b string) int { return cmp.Compare(written[b], written[a]) })
	k.release()
	for _, path := range append(paths[:min(len(paths), heldSettings)], k.dir.RolePath()) {
		if f, err := os.Open(path); err == nil {
			k.held[path] = f
		}
	}
}

func (k *keeper) release() {
	for _, f := range k.held {
		f.Close() // it was only read
	}
	clear(k.held)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
