package relay

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// This file reads and writes the relay's own files, in relay/ under the state directory.

// path returns the path of one of them.
func (r *relay) path(name string) string { return filepath.Join(string(r.state), "relay", name) }

// makeDir makes their directory, if there is none. A restored state directory may lack it.
func (r *relay) makeDir() error {
	if err := os.Mkdir(r.path(""), 0o750); errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return disk.New(-1).SyncDir(string(r.state))
}

// save replaces a file by v's JSON. A failure is an alarm until that file is next saved.
func (r *relay) save(name string, v any) error {
	r.saving.Lock() // all drafts in a directory have one name
	defer r.saving.Unlock()
	content, _ := json.Marshal(v) // plain values
	err := r.makeDir()
	if err == nil {
		err = disk.New(-1).Replace(r.path(name), content, []byte{'\n'})
	}
	r.alarms.wrote(r.path(name), err)
	return err
}

// load reads a file that save wrote. It leaves v alone if there is none.
func load(path string, v any) error {
	b, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var head struct{ Version int }
	err = json.Unmarshal(b, &head)
	if head.Version > factsVersion {
		return &disk.VersionError{Path: path, Found: head.Version, Know: factsVersion}
	} else if err == nil {
		err = json.Unmarshal(b, v)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged, and can be removed: %w", path, err)
	}
	return nil
}
