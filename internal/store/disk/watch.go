package disk

import (
	"time"

	"golang.org/x/sys/unix"
)

// A Watch tells whether a directory's entries may have changed. On Linux it allocates nothing.
type Watch struct {
	listing  *Listing
	inode    uint64
	modified unix.Timespec
	settled  bool
}

// tick outlasts one step of a file system's clock. Two changes within it may bear the same time.
const tick = 20 * time.Millisecond

// NewWatch returns a watch of whatever directory is at path when Changed is called.
func NewWatch(path string) *Watch { return &Watch{listing: NewListing(path)} }

// Changed returns false only if no entry has come, gone or been replaced since the last call.
func (w *Watch) Changed() bool {
	var stat unix.Stat_t
	fd, err := w.listing.open()
	if err == nil {
		err = unix.Fstat(fd, &stat)
		_ = unix.Close(fd) // nothing was written
	}
	same := err == nil && w.settled && stat.Ino == w.inode && stat.Ctim == w.modified
	w.inode, w.modified = stat.Ino, stat.Ctim
	w.settled = same || err == nil && time.Since(time.Unix(stat.Ctim.Unix())).Abs() > tick
	return !same
}
