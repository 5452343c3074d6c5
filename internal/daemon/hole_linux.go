package daemon

import (
	"os"

	"golang.org/x/sys/unix"
)

// punchHole gives part of a file back to its file system, and leaves zeros there. One that cannot do that keeps the memory.
func punchHole(file *os.File, from, to int) {
	_ = unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, int64(from), int64(to-from))
}
