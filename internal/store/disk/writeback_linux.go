package disk

import "golang.org/x/sys/unix"

// StartSync starts to put a part of f on disk, so that Sync has less to wait for. It promises nothing.
// Without its flags for waiting, the call leaves any error of the disk for Sync to report.
func (f *File) StartSync(from, to int64) {
	if from < to {
		_ = unix.SyncFileRange(int(f.Fd()), from, to-from, unix.SYNC_FILE_RANGE_WRITE)
	}
}

// Uncache frees the memory that holds a copy of f up to an offset, where that is on disk.
func (f *File) Uncache(to int64) {
	if to > 0 {
		_ = unix.Fadvise(int(f.Fd()), 0, to, unix.FADV_DONTNEED) // it is only advice
	}
}
