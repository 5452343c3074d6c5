package store

import (
	"errors"
	"os"
	"slices"
	"strings"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// This file exchanges all that is in the state directory for what a restore has prepared. The directory
// itself stays, since it may be a mount point, and its parent another user's. One rename commits the
// restore, and the folders' names then say how far it has come, so whoever next takes the lock can finish it.
const (
	draftDir    = "restore.draft" // being prepared; nothing has changed yet
	readyDir    = "restore.ready" // committed, and the old files are moving out
	incomingDir = "restore.new"   // the new files are moving in
	outgoingDir = "restore.old"
	replacedDir = "before-restore" // the old files, for good
)

// IsContent reports whether a name in a state directory belongs to its state, so that a backup
// copies it and a restore replaces it.
func IsContent(name string) bool {
	return name != pidFile && name != "lost+found" && !strings.HasPrefix(name, "restore.") && !strings.HasPrefix(name, replacedDir)
}

// finishSwap completes a restore that was committed, and returns the folder with the old files, if there were any.
func (s *Store) finishSwap() (replaced string, err error) {
	ready, incoming, outgoing := s.dir.path(readyDir), s.dir.path(incomingDir), s.dir.path(outgoingDir)
	if exists(ready) {
		err = s.disk.Mkdir(outgoing)
		if err == nil {
			err = s.moveContent(s.dir, Dir(outgoing))
		}
		if err == nil {
			err = s.rename(ready, incoming)
		}
	}
	if err == nil && exists(incoming) {
		err = s.moveContent(Dir(incoming), s.dir)
		if err == nil {
			err = s.disk.RemoveAll(incoming)
		}
	}
	if err != nil || !exists(outgoing) {
		return "", err
	}
	if old, err := os.ReadDir(outgoing); err == nil && len(old) == 0 {
		return "", s.disk.Remove(outgoing)
	}
	replaced = disk.Unused(s.dir.path(replacedDir))
	return replaced, s.rename(outgoing, replaced)
}

// moveContent moves the identity out of the state directory first and into it last, so that no reader takes a mixture for it.
func (s *Store) moveContent(from, to Dir) error {
	names, err := from.content()
	if err != nil {
		return err
	}
	if i := slices.Index(names, identityFile); i >= 0 {
		names = slices.Delete(names, i, i+1)
		if from == s.dir {
			names = slices.Insert(names, 0, identityFile)
		} else {
			names = append(names, identityFile)
		}
	}
	for _, name := range names {
		if err := s.disk.Rename(from.path(name), to.path(name)); err != nil {
			return err
		}
	}
	return errors.Join(s.disk.SyncDir(string(to)), s.disk.SyncDir(string(from)))
}

func (d Dir) content() (names []string, err error) {
	entries, err := os.ReadDir(string(d))
	for _, e := range entries {
		if IsContent(e.Name()) {
			names = append(names, e.Name())
		}
	}
	return names, err
}

func (s *Store) rename(from, to string) error {
	if err := s.disk.Rename(from, to); err != nil {
		return err
	}
	return s.disk.SyncDir(string(s.dir))
}
