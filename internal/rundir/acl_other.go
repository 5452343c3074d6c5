//go:build !linux

package rundir

import (
	"errors"
	"os"
)

func setACL(path string, owner Right, groups map[int]Right) error {
	if len(groups) > 0 {
		return errors.New("the groups under [access] work on Linux only")
	}
	return os.Chmod(path, os.FileMode(owner)<<6)
}
