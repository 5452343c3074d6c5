//go:build !linux

package disk

import "golang.org/x/sys/unix"

func (l *Listing) open() (int, error) {
	return unix.Open(l.path, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
}
