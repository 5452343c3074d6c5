//go:build !linux

package disk

// StartSync does nothing on this system.
func (f *File) StartSync(_, _ int64) {}

// Uncache does nothing on this system.
func (f *File) Uncache(int64) {}
