package disk

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// open is unix.Open, without the copy of the path that it makes each time.
func (l *Listing) open() (int, error) {
	here := unix.AT_FDCWD
	fd, _, errno := unix.Syscall(unix.SYS_OPENAT, uintptr(here), uintptr(unsafe.Pointer(&l.cPath[0])), unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC)
	if errno != 0 {
		return -1, errno
	}
	return int(fd), nil
}
