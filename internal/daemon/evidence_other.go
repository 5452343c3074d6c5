//go:build !linux

package daemon

import (
	"os"
	"os/exec"
)

// ownBinary can only go by the binary's path. The child ends when its input does.
func ownBinary() (*exec.Cmd, error) {
	path, err := os.Executable()
	return &exec.Cmd{Path: path}, err
}
