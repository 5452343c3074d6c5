//go:build !linux

package daemon

import "syscall"

// lockMemory does nothing, since only Linux can lock a page without filling it.
func lockMemory() error { return syscall.ENOSYS }
