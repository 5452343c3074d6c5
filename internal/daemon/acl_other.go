//go:build !linux

package daemon

import (
	"errors"
	"os"
)

func setACL(path string, owner right, groups map[int]right) error {
	if len(groups) > 0 {
		return errors.New("the groups under [access] work on Linux only")
	}
	return os.Chmod(path, os.FileMode(owner)<<6)
}
