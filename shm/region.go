// Package shm maps versioned regions of shared memory: files, usually on tmpfs,
// that begin with a small header.
//
// A region appears under its name only when it is whole. Its holder's lock is
// the kernel's, so it ends exactly when the holder does.
package shm

import (
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"unsafe"

	"github.com/edsrzf/mmap-go"
	"golang.org/x/sys/unix"
)

// HeaderSize is the number of leading bytes that belong to this package.
const HeaderSize = 64

type header struct {
	magic   [8]byte
	version uint64 // written last; 0 in a region that is being made
	size    uint64
	holder  uint64 // the process that last took the lock
}

// A Format says what a region holds.
type Format struct {
	Magic   string // eight bytes
	Version uint64 // from 1
}

// The reasons for which Open refuses a file.
var (
	ErrMagic     = errors.New("it is not a region of this kind, or it was overwritten")
	ErrVersion   = errors.New("it has another version")
	ErrTruncated = errors.New("it is not as long as its header says")
)

// A Region is a mapped file.
type Region struct {
	path   string
	file   *os.File
	mem    mmap.MMap
	format Format
	draft  bool // made by Create, and not yet published
}

// Create makes a zeroed region, of which only the first page is reserved, for
// its owner alone. Nobody can open it until Publish.
func Create(path string, format Format, size int) (*Region, error) {
	draft := path + ".new"
	if err := os.Remove(draft); err != nil && !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	file, err := os.OpenFile(draft, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return nil, err
	}
	r := &Region{path: path, file: file, format: format, draft: true}
	size = max(size, HeaderSize)
	err = file.Truncate(int64(size))
	if err == nil {
		err = r.reserve(min(size, os.Getpagesize()))
	}
	if err == nil {
		r.mem, err = mmap.MapRegion(file, size, mmap.RDWR, 0, 0)
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	copy(r.header().magic[:], format.Magic)
	r.header().size = uint64(size)
	return r, nil
}

// Publish puts a region from Create in place of any other of its name.
func (r *Region) Publish() error {
	atomic.StoreUint64(&r.header().version, r.format.Version) // check reads it
	if err := os.Rename(r.file.Name(), r.path); err != nil {
		return err
	}
	r.draft = false
	return nil
}

// Open maps the region at path, read-only unless writable is set.
func Open(path string, format Format, writable bool) (*Region, error) {
	flag, prot := os.O_RDONLY, mmap.RDONLY
	if writable {
		flag, prot = os.O_RDWR, mmap.RDWR
	}
	file, err := os.OpenFile(path, flag|unix.O_NONBLOCK, 0) // a FIFO must not hang us
	if err != nil {
		return nil, err
	}
	r := &Region{path: path, file: file, format: format}
	// mmap would go past the end of a short file without complaint.
	size, err := r.check()
	if err == nil {
		r.mem, err = mmap.MapRegion(file, size, prot, 0, 0)
	}
	if err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Check reports whether the file has been truncated or overwritten since it was mapped.
func (r *Region) Check() error {
	_, err := r.check()
	return err
}

// check reads the header through the file, which cannot fault.
func (r *Region) check() (size int, err error) {
	var h header
	var stat unix.Stat_t
	if err := unix.Fstat(r.fd(), &stat); err != nil {
		return 0, fmt.Errorf("%s: %w", r.path, err)
	}
	n, _ := unix.Pread(r.fd(), unsafe.Slice((*byte)(unsafe.Pointer(&h)), unsafe.Sizeof(h)), 0)
	switch {
	case n < int(unsafe.Sizeof(h)):
		return 0, fmt.Errorf("%s: %w", r.path, ErrTruncated)
	case string(h.magic[:]) != r.format.Magic || h.version == 0:
		return 0, fmt.Errorf("%s: %w", r.path, ErrMagic)
	case h.version != r.format.Version:
		return 0, fmt.Errorf("%s: %w: %d, where this program knows %d; use programs of one release", r.path, ErrVersion, h.version, r.format.Version)
	case h.size != uint64(stat.Size) || h.size < HeaderSize:
		return 0, fmt.Errorf("%s: %w", r.path, ErrTruncated)
	}
	return int(h.size), nil
}

// Wipe returns a writable region to what Create made, whatever has been done to
// its file. Every mapping of it stays valid.
func (r *Region) Wipe() error {
	if err := r.file.Truncate(int64(len(r.mem))); err != nil {
		return err
	}
	if err := r.Reserve(); err != nil {
		return err
	}
	clear(r.mem)
	h := r.header()
	copy(h.magic[:], r.format.Magic)
	h.size = uint64(len(r.mem))
	atomic.StoreUint64(&h.version, r.format.Version)
	return nil
}

// Bytes returns the whole region, its header included.
func (r *Region) Bytes() []byte { return r.mem }

// File returns the region's file, which stays the region's to close.
func (r *Region) File() *os.File { return r.file }

// Reserve takes the memory of a writable region now, and maps every page. A full
// tmpfs is then an error here, and not a SIGBUS later.
func (r *Region) Reserve() error {
	if err := r.reserve(len(r.mem)); err != nil {
		return err
	}
	populate(r.mem)
	return nil
}

func (r *Region) reserve(size int) error {
	if err := allocate(r.fd(), int64(size)); err != nil {
		return fmt.Errorf("cannot reserve %d MiB for %s: %w; give its file system more room", (size+(1<<20)-1)>>20, r.path, err)
	}
	return nil
}

// Linked reports whether the region's path still leads to it.
func (r *Region) Linked() bool {
	var named, mapped unix.Stat_t
	return unix.Stat(r.path, &named) == nil && unix.Fstat(r.fd(), &mapped) == nil && named.Dev == mapped.Dev && named.Ino == mapped.Ino
}

// Close unmaps the region and drops its lock. It removes one that was never published.
func (r *Region) Close() error {
	var err error
	if r.mem != nil {
		err = r.mem.Unmap()
	}
	if r.draft {
		err = errors.Join(err, os.Remove(r.file.Name()))
	}
	return errors.Join(err, r.file.Close())
}

func (r *Region) header() *header { return (*header)(unsafe.Pointer(&r.mem[0])) }
func (r *Region) fd() int         { return int(r.file.Fd()) }
