package disk

// An Op is a change to the disk, as a simulated device is told of it beforehand.
// Only the build tag mwrpsim has such a device: see package disktest.
type Op struct {
	Kind         string // create, mkdir, write, truncate, reserve, sync, rename or remove
	Path         string
	Inode        uint64 // of an open file, which may have another name by now
	Offset, Size int64  // of a write or a reservation
}
