package store

import (
	"encoding/hex"
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// HasServed reports whether a daemon has served from the directory, whether or not it still has its identity.
func (d Dir) HasServed() bool {
	settings, _ := os.ReadDir(d.path(settingsDir)) // with none to be seen, it is a new directory
	return len(settings) > 0
}

// RestoreID gives the directory its identity back. Otherwise Open would make another. If it has
// lost its role too it gets this one, unless that has no name.
func (d Dir) RestoreID(id [16]byte, role record.Role, group int) error {
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return err
	}
	if role.Name != "" && !exists(d.RolePath()) {
		if err := d.saveRole(disk.New(group), role); err != nil {
			return err
		}
	}
	return d.saveID(disk.New(group), id)
}

func (d Dir) saveID(on *disk.Disk, id [16]byte) error {
	content, err := encodeJSON("id", hex.EncodeToString(id[:]))
	if err != nil {
		return err
	}
	return on.Replace(d.path(identityFile), content)
}

// ManifestFile is what a backup has, and a daemon's state directory has not.
const ManifestFile = "backup.json"

// noticeCopy raises an alarm if the directory is a backup that was put in place by hand. The manifest
// goes, since the files are about to change.
func (s *Store) noticeCopy() error {
	if !exists(s.dir.path(ManifestFile)) {
		return nil
	}
	s.keeper.detail = "the state directory is a backup that mwrpctl restore did not bring back: unless the daemon went on from memory, later blocks are lost and their IDs will be given again"
	s.keeper.repairedAt, s.copied = time.Now(), true
	return s.disk.Remove(s.dir.path(ManifestFile))
}
