//go:build !linux

package daemon

import "golang.org/x/sys/unix"

// bootID names this boot of the host, whose start the monotonic clock counts from.
func bootID() string {
	id, _ := unix.Sysctl("kern.bootsessionuuid")
	return id
}
