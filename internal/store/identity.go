package store

import (
	"encoding/hex"
	"os"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// HasServed reports whether a daemon has served from the directory, whether or not it still has its identity.
func (d Dir) HasServed() bool {
	settings, _ := os.ReadDir(d.path(settingsDir)) // with none to be seen, it is a new directory
	return len(settings) > 0
}

// RestoreID gives the directory its identity back. Otherwise Open would make another.
func (d Dir) RestoreID(id [16]byte, group int) error {
	content, err := encodeJSON("id", hex.EncodeToString(id[:]))
	if err != nil {
		return err
	}
	if err := os.MkdirAll(string(d), 0o700); err != nil {
		return err
	}
	return disk.New(group).Replace(d.path(identityFile), content)
}
