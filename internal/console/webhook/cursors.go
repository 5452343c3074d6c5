package webhook

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

// This file keeps each member's place across restarts. A cursor moves only after a receiver
// has taken a message, so a file that is behind costs repeats, and never a message.

const cursorsVersion = 1

// progress is the content of the file.
type progress struct {
	Version int `json:"version"`
	// Log is the last record that was seen. It is saved before any is sent, so a log that has lost one is always noticed.
	Log audit.Mark `json:"log"`
	// Members is by folded name. A member that leaves the configuration keeps its place, in case that was a slip.
	Members map[string]cursor `json:"members"`
}

// A cursor is one member's place in the log.
type cursor struct {
	// Through is the last record that has been dealt with, and Time the latest time up to there.
	Through uint64    `json:"through"`
	Time    time.Time `json:"time,omitzero"`
	// New says that the member has no place yet. It will begin with the first record after Time.
	New bool `json:"new,omitempty"`
	// Replaced is the last record of a log that has since been replaced, until the member has been told so.
	Replaced *audit.Mark `json:"replaced,omitempty"`
	// Rewound says that it has been told, and that Through is still a number of the old log.
	Rewound bool `json:"rewound,omitempty"`
}

// A cursorFile is for one process at a time, since two would each send every message.
type cursorFile struct {
	path string
	lock *os.File
}

func openCursors(path string) (*cursorFile, *progress, error) {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return nil, nil, err
	}
	lock, err := os.OpenFile(path+".lock", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, nil, err
	}
	var p *progress
	err = unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	switch {
	case errors.Is(err, unix.EWOULDBLOCK):
		err = fmt.Errorf("another mwrpweb is sending the webhooks of %s", path)
	case err != nil:
		err = fmt.Errorf("cannot lock %s: %w", lock.Name(), err)
	default:
		p, err = readProgress(path)
	}
	if err != nil {
		return nil, nil, errors.Join(err, lock.Close())
	}
	return &cursorFile{path, lock}, p, nil
}

func readProgress(path string) (*progress, error) {
	b, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return &progress{Version: cursorsVersion, Members: map[string]cursor{}}, nil
	} else if err != nil {
		return nil, err
	}
	p := new(progress)
	err = json.Unmarshal(b, p)
	switch {
	case p.Version > cursorsVersion:
		return nil, &disk.VersionError{Path: path, Found: p.Version, Know: cursorsVersion}
	case err == nil && (p.Version != cursorsVersion || p.Members == nil):
		err = errors.New("it has no version, or no members")
	}
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w; put a copy back, or remove it and lose the messages that were waiting", path, err)
	}
	return p, nil
}

// save leaves the old file or the new, whatever happens.
func (f *cursorFile) save(p *progress) error {
	b, err := json.MarshalIndent(p, "", "  ")
	if err != nil {
		return err
	}
	files := disk.New(-1)
	draft, err := files.Open(f.path + ".new")
	if err != nil {
		return err
	}
	if err := disk.Publish(draft, f.path, b, []byte{'\n'}); err != nil {
		return err
	}
	return files.SyncDir(filepath.Dir(f.path))
}
