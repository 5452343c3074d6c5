package daemon

import "golang.org/x/sys/unix"

// release gives whole pages of a mapped file back to its file system. One that cannot take them keeps them.
func release(pages []byte) { _ = unix.Madvise(pages, unix.MADV_REMOVE) }
