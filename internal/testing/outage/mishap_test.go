//go:build mwrpsim

package outage

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/store/disk/disktest"
)

// This file has what befalls the two directories.

func (w *world) setDisk(f disktest.Fault) {
	w.disk.Set(f)
	w.troubled = w.troubled || failing(w.disk)
}

// reboot loses the memory, and keeps each part of what was not synced with the given chance.
func (w *world) reboot(chance float64) {
	w.kill()
	w.closeGate()
	w.must(os.RemoveAll(w.setup.RunDir))
	w.disk.LosePower(w.rng, chance)
	w.torn = w.torn || chance > 0 && chance < 1
	w.loseMemory()
}

func (w *world) deleteRunDir() {
	w.remove(w.setup.RunDir)
	w.loseMemory()
}

// remove moves a tree away first, since a running daemon puts names back while they are removed.
func (w *world) remove(path string) {
	trash, err := os.MkdirTemp(filepath.Dir(w.setup.RunDir), "deleted")
	w.must(err)
	if err := os.Rename(path, filepath.Join(trash, "tree")); !errors.Is(err, fs.ErrNotExist) {
		w.must(err)
	}
	for os.RemoveAll(trash) != nil { // the daemon was in the middle of making a name
	}
}

// memory is the one region whose loss is the loss of the daemon's state.
const memory = "arena"

func (w *world) deleteRegion(region string) {
	w.remove(filepath.Join(w.setup.RunDir, region))
	if region == memory {
		w.loseMemory()
	}
}

// damageRegion cuts a region to nothing. The engine lets go of it first, or it would get SIGBUS.
func (w *world) damageRegion(region string) {
	w.closeGate()
	path, inUse := filepath.Join(w.setup.RunDir, region), w.serving()
	if info, err := os.Lstat(path); err != nil || !info.Mode().IsRegular() {
		return // it has been deleted
	}
	w.must(os.Truncate(path, 0))
	if region == memory {
		w.loseMemory()
	}
	switch {
	case inUse && slices.Contains([]string{"table", "annex", memory}, region):
		w.damaged = true
		w.await("notice the damage", nil)
	case inUse:
		w.until("mend "+region, func() error {
			if b, err := os.ReadFile(path); err != nil || len(b) == 0 || b[0] == 0 {
				return errNotYet
			}
			return nil
		})
	}
}

// changeFiles edits the state directory, with no daemon running.
func (w *world) changeFiles(edit func(disktest.Image)) {
	w.kill()
	image := w.disk.Copy()
	edit(image)
	w.disk.Restore(image)
}

// under lists the files whose paths in the state directory begin with prefix, oldest first.
func under(image disktest.Image, prefix string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(image)), func(name string) bool {
		return !strings.HasPrefix(name, "state/"+prefix) || strings.HasSuffix(name, "/")
	})
}

// loseFiles removes files that hold no record which the audit log lacks: all of a kind, or the newest.
func (w *world) loseFiles(prefix string, onlyNewest bool) {
	w.changeFiles(func(image disktest.Image) {
		names := under(image, prefix)
		if onlyNewest {
			names = names[max(0, len(names)-1):]
		}
		for _, name := range names {
			delete(image, name)
		}
	})
	w.loseEvents()
}

const auditLog = "state/audit.jsonl"
