package accounts

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/store/disk"
)

// The version stays as it is for a key that only grants something, such as may_kill. An older program ignores
// such a key, and so grants less, whereas a newer version would lock its operators out.
const (
	version     = 1
	maxAccounts = 5000
	maxBytes    = 8 << 20
)

type content struct {
	Version  int     `json:"version"`
	Accounts []entry `json:"accounts"`
}

// DefaultPath is $MWRP_ACCOUNTS, or else a file in the user's configuration
// directory. It is empty for a user who has no home.
func DefaultPath() string {
	if path := os.Getenv("MWRP_ACCOUNTS"); path != "" {
		return path
	}
	dir, err := os.UserConfigDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "mwrp", "accounts.json")
}

func load(path string) ([]entry, error) {
	f, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	defer f.Close()
	if info, err := f.Stat(); err == nil && info.Mode().IsRegular() && info.Mode()&0o022 != 0 {
		return nil, fmt.Errorf("other users can write to %s, and so make accounts: chmod 600 it", path)
	}
	b, err := io.ReadAll(io.LimitReader(f, maxBytes))
	if err != nil {
		return nil, err
	}
	return parse(path, b)
}

func parse(path string, b []byte) ([]entry, error) {
	var c content
	err := json.Unmarshal(b, &c)
	switch {
	case c.Version > version:
		return nil, &disk.VersionError{Path: path, Found: c.Version, Know: version}
	case err != nil:
		return nil, fmt.Errorf("%s is not an accounts file: %w", path, err)
	case c.Version != version:
		return nil, fmt.Errorf("%s is not an accounts file: it has no version", path)
	}
	for i, e := range c.Accounts {
		if err := e.Check(); err != nil {
			return nil, fmt.Errorf("%s: account %d: %w", path, i+1, err)
		}
		if sum, err := hex.DecodeString(e.Hash); err != nil || len(sum) != sha256.Size {
			return nil, fmt.Errorf("%s: account %d: token_sha256 is not 64 hex digits", path, i+1)
		}
	}
	return c.Accounts, nil
}

// update changes the file under a lock on its directory, so that two changes at
// once both last.
func update(path string, change func([]entry) ([]entry, error)) error {
	if path == "" {
		return errors.New("this user has no home directory: give --accounts")
	}
	if real, err := filepath.EvalSymlinks(path); err == nil {
		path = real
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		err = unix.Flock(int(dir.Fd()), unix.LOCK_EX)
	}
	if err != nil {
		return fmt.Errorf("cannot lock %s: %w", dir.Name(), err)
	}
	all, err := load(path)
	if err != nil {
		return err
	}
	all, err = change(all)
	if err != nil {
		return err
	}
	if len(all) > maxAccounts {
		return fmt.Errorf("%s is full: expected at most %d accounts", path, maxAccounts)
	}
	b, err := json.MarshalIndent(content{version, all}, "", "  ")
	if err == nil {
		err = replace(path, append(b, '\n'))
	}
	if err != nil {
		return err
	}
	return dir.Sync()
}

// replace leaves the old file or the new, whatever happens.
func replace(path string, b []byte) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".accounts-*") // mode 0600
	if err != nil {
		return err
	}
	if err := keepOwner(f, path); err != nil {
		return errors.Join(err, disk.Discard(f))
	}
	return disk.Publish(f, path, b)
}

// keepOwner gives what root writes to the owner of the old file, or of its
// directory. Otherwise one sudo would lock the console out of its own accounts.
func keepOwner(f *os.File, path string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	info, err := os.Stat(path)
	if err != nil {
		info, err = os.Stat(filepath.Dir(path))
		if err != nil {
			return err
		}
	}
	owner := info.Sys().(*syscall.Stat_t)
	return f.Chown(int(owner.Uid), int(owner.Gid))
}
