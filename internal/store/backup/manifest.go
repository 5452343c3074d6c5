// Package backup copies a state directory while its daemon trades, and brings such a copy back.
//
// A backup is itself a state directory, so every command that reads records can read it. One more
// file, the manifest, lists the others with their hashes.
package backup

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
)

const (
	version      = 1
	manifestFile = store.ManifestFile
)

// A Manifest describes a backup. Its file is {"version":1,"sha256":"…","backup":{…}}, where the hash is that of the last part's bytes.
type Manifest struct {
	// Taken is a time by which the backup had every record that was on disk.
	Taken time.Time `json:"taken"`
	// Current is a time by which it had every record that had been made. Unless a daemon vouched for a later one, it is the last record's.
	Current time.Time `json:"current"`
	// Records is the number of the last record, and Head its hash.
	Records uint64 `json:"records"`
	Head    string `json:"head"`
	// Group is the Unix group that could read the state directory, or -1.
	Group int    `json:"group"`
	Files []File `json:"files,omitempty"`
}

// A File is one of a backup's.
type File struct {
	Name   string `json:"name"` // under the backup's directory
	Bytes  int64  `json:"bytes"`
	SHA256 string `json:"sha256"`
}

type envelope struct {
	Version int             `json:"version"`
	SHA256  string          `json:"sha256"`
	Backup  json.RawMessage `json:"backup"`
}

func hashOf(b []byte) string { return fmt.Sprintf("%x", sha256.Sum256(b)) }

func (m *Manifest) encode() ([]byte, error) {
	body, err := json.Marshal(m)
	return fmt.Appendf(nil, "{\"version\":%d,\"sha256\":%q,\"backup\":%s}\n", version, hashOf(body), body), err
}

// Read returns the manifest of the backup in dir.
func Read(dir string) (*Manifest, error) {
	path := filepath.Join(dir, manifestFile)
	content, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s is not a backup: there is no %s; give a directory that mwrpctl backup made", dir, path)
	} else if err != nil {
		return nil, err
	}
	var e envelope
	m := new(Manifest)
	switch err := json.Unmarshal(content, &e); {
	case e.Version > version:
		return nil, &disk.VersionError{Path: path, Found: e.Version, Know: version}
	case err != nil:
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	case e.Version < 1 || hashOf(e.Backup) != e.SHA256:
		return nil, fmt.Errorf("%s is damaged: its content does not match its hash", path)
	}
	if err := json.Unmarshal(e.Backup, m); err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", path, err)
	}
	for _, f := range m.Files {
		if !filepath.IsLocal(f.Name) {
			return nil, fmt.Errorf("%s is damaged: it lists %q, which is outside the backup", path, f.Name)
		}
	}
	return m, nil
}
