//go:build mwrpsim

package disk

import (
	"io/fs"
	"os"
	"syscall"
)

// Device, if set, is asked before each change, and may hold it up or fail it. When it fails
// a write it lowers Size to the part that is still done. It alone knows what is on disk,
// so nothing is really synced. Set it before any file is opened.
var Device func(*Op) error

func simulated() bool { return Device != nil }

// announce asks the device about a change to the open file, or to op.Path if that is nil.
func announce(f *os.File, op *Op) error {
	if Device == nil {
		return nil
	}
	if f != nil {
		info, err := f.Stat()
		if err != nil {
			return err
		}
		op.Path, op.Inode = f.Name(), info.Sys().(*syscall.Stat_t).Ino
	}
	if err := Device(op); err != nil {
		return &fs.PathError{Op: op.Kind, Path: op.Path, Err: err}
	}
	return nil
}
