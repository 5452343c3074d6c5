// Package disk creates the files of the state directory with one set of
// permissions, and replaces them so that a power loss leaves the old or the new.
package disk

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// A Disk says how files are made. Use New.
type Disk struct {
	group int
	// Fault, if set, is asked before each "write", "sync" and "reserve", and
	// stands in for a failing device. A write that it fails is half done.
	Fault func(op, path string) error
}

// New returns a Disk whose files the Unix group may read. With a negative
// group they are private.
func New(group int) *Disk { return &Disk{group: group} }

// A File is open for reading and writing.
type File struct {
	*os.File
	disk *Disk

	unsure   []byte // see Rewrite
	unsureAt int64
}

// Open opens a file, and creates it if need be.
func (d *Disk) Open(path string) (*File, error) {
	if err := announce(nil, &Op{Kind: "create", Path: path}); err != nil {
		return nil, err
	}
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := d.Grant(f, 0o640); err != nil {
		f.Close()
		return nil, err
	}
	return &File{File: f, disk: d}, nil
}

// Grant gives f the mode, less the group's part if there is no group.
func (d *Disk) Grant(f *os.File, mode fs.FileMode) error {
	if d.group < 0 {
		return f.Chmod(mode & 0o700)
	}
	if err := f.Chown(-1, d.group); err != nil {
		return fmt.Errorf("%w: the daemon's user must be in group %d", err, d.group)
	}
	return f.Chmod(mode)
}

// Mkdir makes a directory, if there is none.
func (d *Disk) Mkdir(path string) error {
	if err := announce(nil, &Op{Kind: "mkdir", Path: path}); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return d.Grant(f, 0o750)
}

// Put replaces a file by the parts. It is whole or absent after a power loss,
// and present once SyncDir has returned. One writer uses a directory at a time.
func (d *Disk) Put(path string, parts ...[]byte) error {
	draft, err := d.Open(filepath.Join(filepath.Dir(path), ".new"))
	if err != nil {
		return err
	}
	return Publish(draft, path, parts...)
}

// Replace is Put and then SyncDir.
func (d *Disk) Replace(path string, parts ...[]byte) error {
	if err := d.Put(path, parts...); err != nil {
		return err
	}
	return d.SyncDir(filepath.Dir(path))
}

// Remove removes a file. A power loss can bring it back, until SyncDir has returned.
func (d *Disk) Remove(path string) error { return remove(path) }

// Rename gives a file another name. A power loss can undo that, until SyncDir has returned.
func (d *Disk) Rename(from, to string) error { return rename(from, to) }

func remove(path string) error {
	if err := announce(nil, &Op{Kind: "remove", Path: path}); err != nil {
		return err
	}
	return os.Remove(path)
}

func rename(from, to string) error {
	if err := announce(nil, &Op{Kind: "rename", Path: to}); err != nil {
		return err
	}
	return os.Rename(from, to)
}

// SyncDir makes a directory's entries permanent.
func (d *Disk) SyncDir(path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	return (&File{File: f, disk: d}).Sync()
}

func (f *File) fault(op *Op) error {
	if f.disk.Fault == nil {
		return announce(f.File, op)
	}
	if err := f.disk.Fault(op.Kind, f.Name()); err != nil {
		op.Size /= 2
		return &fs.PathError{Op: op.Kind, Path: f.Name(), Err: err}
	}
	return nil
}

// WriteAt is os.File's.
func (f *File) WriteAt(b []byte, offset int64) (int, error) {
	op := Op{Kind: "write", Offset: offset, Size: int64(len(b))}
	if err := f.fault(&op); err != nil {
		n, also := f.File.WriteAt(b[:op.Size], offset)
		return n, cmp.Or(err, also)
	}
	return f.File.WriteAt(b, offset)
}

// Truncate is os.File's.
func (f *File) Truncate(size int64) error {
	if err := announce(f.File, &Op{Kind: "truncate"}); err != nil {
		return err
	}
	f.unsure = nil
	return f.File.Truncate(size)
}

// Sync is os.File's. After it fails the kernel may have dropped what was not yet
// on disk, so write that again before the next try.
func (f *File) Sync() error {
	err := f.fault(&Op{Kind: "sync"})
	if err == nil && !simulated() {
		err = f.File.Sync()
	}
	if err == nil {
		f.unsure = nil
	}
	return err
}

// Reserve makes sure of room for n bytes at offset, and leaves the size alone.
func (f *File) Reserve(offset, n int64) error {
	if err := f.fault(&Op{Kind: "reserve", Offset: offset, Size: n}); err != nil {
		return err
	}
	if err := reserve(f.File, offset, n); err != nil {
		return &fs.PathError{Op: "reserve room in", Path: f.Name(), Err: err}
	}
	return nil
}
