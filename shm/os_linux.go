package shm

import (
	"errors"

	"golang.org/x/sys/unix"
)

func allocate(fd int, size int64) error {
	for {
		// tmpfs gives up on any signal, and the Go runtime sends them.
		switch err := unix.Fallocate(fd, 0, 0, size); {
		case errors.Is(err, unix.EOPNOTSUPP):
			return nil
		case !errors.Is(err, unix.EINTR):
			return err
		}
	}
}

// populate only saves page faults later, so a kernel before 5.14 may refuse.
func populate(mem []byte) {
	_ = unix.Madvise(mem, unix.MADV_HUGEPAGE)
	_ = unix.Madvise(mem, unix.MADV_POPULATE_WRITE)
}
