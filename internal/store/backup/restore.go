package backup

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// Restore brings the backup in a directory back, all or nothing. memory is what the run directory
// holds, or nil. by is who any kill that it has to give again is recorded for.
func (m *Manifest) Restore(from string, to store.Dir, memory *store.Memory, by record.Actor) (*store.Restored, error) {
	group := m.Group
	groups, err := os.Getgroups()
	if err != nil {
		return nil, err
	}
	if os.Geteuid() != 0 && group != os.Getegid() && !slices.Contains(groups, group) {
		group = -1
	}
	done, err := m.restore(from, &store.Restore{Dir: to, Disk: disk.New(group), Now: time.Now(), Memory: memory, By: by})
	if err == nil && group != m.Group {
		done.Warnings = append(done.Warnings, fmt.Sprintf("this user is not in group %d, which could read the records: give them to the operator_group with chgrp and chmod", m.Group))
	}
	return done, err
}

func (m *Manifest) restore(from string, r *store.Restore) (*store.Restored, error) {
	if isUnder(from, string(r.Dir)) {
		return nil, fmt.Errorf("the backup is inside %s, whose files are to be replaced: move it out", r.Dir)
	}
	r.Taken, r.Current = m.Taken, cmp.Or(m.Current, m.Taken)
	r.Fill = func(draft store.Dir) error {
		t := newTree(r.Disk, string(draft))
		for _, f := range m.Files {
			if err := t.putChecked(f, filepath.Join(from, f.Name)); err != nil {
				return err
			}
		}
		return t.sync()
	}
	return r.Run()
}

func (t *tree) putChecked(want File, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("the backup is not whole: %w", err)
	}
	defer f.Close()
	got, err := t.put(want.Name, f)
	if err != nil {
		return err
	}
	return want.check(path, got)
}

// Check reads the backup in a directory, and returns what a restore would refuse it for.
func (m *Manifest) Check(dir string) error {
	for _, want := range m.Files {
		path, hash := filepath.Join(dir, want.Name), sha256.New()
		f, err := os.Open(path)
		if err != nil {
			return fmt.Errorf("the backup is not whole: %w", err)
		}
		n, err := io.Copy(hash, f)
		f.Close()
		if err == nil {
			err = want.check(path, File{want.Name, n, hex.EncodeToString(hash.Sum(nil))})
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (want File) check(path string, got File) error {
	switch {
	case got.Bytes != want.Bytes:
		return fmt.Errorf("%s is damaged: it has %d bytes, and had %d when the backup was made", path, got.Bytes, want.Bytes)
	case got != want:
		return fmt.Errorf("%s is damaged: its content does not match the hash in %s", path, manifestFile)
	}
	return nil
}
