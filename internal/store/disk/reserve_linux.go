package disk

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

func reserve(f *os.File, offset, n int64) error {
	for {
		err := unix.Fallocate(int(f.Fd()), unix.FALLOC_FL_KEEP_SIZE, offset, n)
		if errors.Is(err, unix.EOPNOTSUPP) {
			return checkFree(f, n)
		} else if !errors.Is(err, unix.EINTR) {
			return err
		}
	}
}
