package store

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// Version is the version of the directory's layout, and of the JSON files that this
// package defines. Checkpoints have their own.
const Version = 1

// A Dir is the path of a state directory. Its methods only read, and work in any
// process, whether a daemon is writing or not.
type Dir string

const (
	identityFile  = "state.json"
	pidFile       = "pid"
	auditFile     = "audit.jsonl"
	journalDir    = "journal"
	checkpointDir = "checkpoints"
	settingsDir   = "settings"
	evidenceDir   = "evidence"
)

func (d Dir) path(names ...string) string {
	return filepath.Join(string(d), filepath.Join(names...))
}

// Audit returns the path of the audit log.
func (d Dir) Audit() string { return d.path(auditFile) }

// Journal returns the path of the journal's directory.
func (d Dir) Journal() string { return d.path(journalDir) }

// OpenDir checks that path is a state directory that this program can read.
func OpenDir(path string) (Dir, error) {
	_, err := Dir(path).ID()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return "", fmt.Errorf("%s is not a state directory: it has no %s; give the --state-dir of mwrpd", path, identityFile)
	case errors.Is(err, fs.ErrPermission):
		return "", fmt.Errorf("this user may not read %s: join the operator_group of its exchange.toml", path)
	}
	return Dir(path), err
}

// ID returns the random number that was made with the directory.
func (d Dir) ID() (id [16]byte, err error) {
	var digits string
	if err := readJSON(d.path(identityFile), "id", &digits); err != nil {
		return id, err
	}
	b, err := hex.DecodeString(digits)
	if err != nil || len(b) != len(id) {
		return id, fmt.Errorf("%s is damaged: expected an id of 32 hex digits", d.path(identityFile))
	}
	return [16]byte(b), nil
}

// encodeJSON returns the content of a JSON file: the version, and v under key.
func encodeJSON(key string, v any) ([]byte, error) {
	b, err := json.Marshal(v)
	return fmt.Appendf(nil, "{\"version\":%d,%q:%s}\n", Version, key, b), err
}

func readJSON(path, key string, v any) error {
	b, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	var parts map[string]json.RawMessage
	var version int
	err = json.Unmarshal(b, &parts)
	if err == nil {
		err = json.Unmarshal(parts["version"], &version)
	}
	if version > Version {
		return &disk.VersionError{Path: path, Found: version, Know: Version}
	}
	if err == nil {
		err = json.Unmarshal(parts[key], v)
	}
	if err != nil {
		return fmt.Errorf("%s is damaged: %w", path, err)
	}
	return nil
}
