//go:build !linux

package shm

// Without tmpfs a region is an ordinary file, and takes its room as it is written.

func allocate(int, int64) error { return nil }

func populate([]byte) {}
