package disk

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
)

// Stream is Put for content that is too long to hold in memory. Its draft is named for the
// file, so it may share a directory with another writer.
func (d *Disk) Stream(path string, write func(io.Writer) error) error {
	draft, err := d.Open(filepath.Join(filepath.Dir(path), "."+filepath.Base(path)+".new"))
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(io.NewOffsetWriter(draft, 0), 256<<10)
	err = draft.Truncate(0) // a writer that was killed may have left one
	if err == nil {
		err = write(out)
	}
	if err == nil {
		err = out.Flush()
	}
	if err == nil {
		err = draft.Sync()
	}
	err = errors.Join(err, draft.Close())
	if err == nil {
		err = d.Rename(draft.Name(), path)
	}
	if err != nil {
		return errors.Join(err, d.Remove(draft.Name()))
	}
	return nil
}

// Copy is Stream of all that is in another file.
func (d *Disk) Copy(path string, from io.ReaderAt) error {
	return d.Stream(path, func(w io.Writer) error {
		_, err := io.Copy(w, io.NewSectionReader(from, 0, math.MaxInt64))
		return err
	})
}

// PutBack makes path a copy of a file that is still open, and has lost that name. If another
// file has the name, PutBack first copies that one aside, and returns where to.
func (d *Disk) PutBack(path string, open io.ReaderAt) (kept string, err error) {
	other, err := os.Open(path)
	if err == nil {
		defer other.Close()
		kept = Unused(path + ".replaced")
		err = d.Copy(kept, other)
	} else if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if err != nil {
		return "", err
	}
	err = d.Copy(path, open)
	if err != nil && kept != "" { // the other file is still there, and each retry would make one more copy
		return "", errors.Join(err, d.Remove(kept))
	} else if err != nil {
		return "", err
	}
	return kept, d.SyncDir(filepath.Dir(path))
}

// RemoveAll removes a directory and all that is in it, if there is one.
func (d *Disk) RemoveAll(path string) error { return os.RemoveAll(path) }

// Unused returns path, with a number after it if a file has that name already.
func Unused(path string) string {
	for n, name := 2, path; ; n, name = n+1, fmt.Sprintf("%s.%d", path, n) {
		if _, err := os.Lstat(name); err != nil {
			return name
		}
	}
}

// IsAt reports whether path names the file that is open.
func IsAt(open *os.File, path string) bool {
	named, err := os.Stat(path)
	held, heldErr := open.Stat()
	return err == nil && heldErr == nil && os.SameFile(named, held)
}
