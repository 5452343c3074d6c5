package disk

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io/fs"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A Listing reads one directory again and again, and on Linux allocates nothing to do so.
// The daemon runs with its collector off, so what it does by the clock must leave no garbage.
type Listing struct {
	path  string
	cPath []byte // path, with a zero after it
	buf   [8 << 10]byte
}

// NewListing returns a listing of whatever directory is at path when Each is called.
func NewListing(path string) *Listing {
	return &Listing{path: path, cPath: append([]byte(path), 0)}
}

// Each calls visit for each entry, "." and ".." among them, in no order. The name is
// good only during the call.
func (l *Listing) Each(visit func(name []byte, inode uint64)) error {
	fd, err := l.open()
	for errors.Is(err, unix.EINTR) {
		fd, err = l.open()
	}
	if err != nil {
		return &fs.PathError{Op: "open", Path: l.path, Err: err}
	}
	defer unix.Close(fd)
	for {
		n, err := unix.ReadDirent(fd, l.buf[:])
		switch {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return &fs.PathError{Op: "list", Path: l.path, Err: err}
		case n == 0:
			return nil
		default:
			eachEntry(l.buf[:n], visit)
		}
	}
}

// eachEntry walks the kernel's records, each of which is the front of a unix.Dirent.
func eachEntry(b []byte, visit func(name []byte, inode uint64)) {
	const (
		inodeAt  = unsafe.Offsetof(unix.Dirent{}.Ino)
		lengthAt = unsafe.Offsetof(unix.Dirent{}.Reclen)
		nameAt   = unsafe.Offsetof(unix.Dirent{}.Name)
	)
	for len(b) > 0 {
		entry := b[:binary.NativeEndian.Uint16(b[lengthAt:])]
		name, _, _ := bytes.Cut(entry[nameAt:], []byte{0})
		visit(name, binary.NativeEndian.Uint64(entry[inodeAt:]))
		b = b[len(entry):]
	}
}
