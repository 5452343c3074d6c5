package disk

import "golang.org/x/sys/unix"

// StartSync starts to put a part of f on disk, so that Sync has less to wait for. It promises nothing.
// Without its flags for waiting, the call leaves any error of the disk for Sync to report.
func (f *File) StartSync(from, to int64) {
	if from < to {
		_ = unix.SyncFileRange(int(f.Fd()), from, to-from, unix.SYNC_FILE_RANGE_WRITE)
	}
}
