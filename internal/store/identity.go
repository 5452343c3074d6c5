package store

import (
	"encoding/hex"
	"errors"
	"io/fs"
	"os"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// HasLostID reports whether a daemon has served from the directory, which no longer has its identity.
func (d Dir) HasLostID() bool {
	_, err := d.ID()
	settings, _ := os.ReadDir(d.path(settingsDir)) // with none to be seen, it is a new directory
	return errors.Is(err, fs.ErrNotExist) && len(settings) > 0
}

// RestoreID gives the directory its identity back. Otherwise Open would make another.
func (d Dir) RestoreID(id [16]byte, group int) error {
	content, err := encodeJSON("id", hex.EncodeToString(id[:]))
	if err != nil {
		return err
	}
	return disk.New(group).Replace(d.path(identityFile), content)
}
