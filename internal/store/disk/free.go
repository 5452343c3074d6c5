package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

// checkFree stands in for a reservation where the file system makes none.
func checkFree(f *os.File, n int64) error {
	var st unix.Statfs_t
	if err := unix.Fstatfs(int(f.Fd()), &st); err != nil {
		return err
	}
	if st.Bavail*uint64(st.Bsize) < uint64(n) {
		return unix.ENOSPC
	}
	return nil
}
