package store

import (
	"cmp"
	"errors"
	"io/fs"
)

// syncNames puts the names of the directory and of the audit log on disk. The last daemon may
// have ended between making a name and syncing it, and this one is about to vouch for the file.
// Once is enough, since this daemon syncs the names that it makes.
func (r *recorder) syncNames() error {
	if r.named {
		return nil
	}
	parent := r.disk.SyncDir(r.dir.path(".."))
	if errors.Is(parent, fs.ErrPermission) {
		parent = nil // it need not be readable
	}
	err := cmp.Or(parent, r.disk.SyncDir(string(r.dir)))
	r.named = err == nil
	return err
}
