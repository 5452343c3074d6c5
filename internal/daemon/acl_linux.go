package daemon

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"golang.org/x/sys/unix"
)

// From linux/posix_acl.h and linux/posix_acl_xattr.h.
const (
	aclAttribute = "system.posix_acl_access"
	aclVersion   = 2
	aclUserObj   = 0x01
	aclGroupObj  = 0x04
	aclGroup     = 0x08
	aclMask      = 0x10
	aclOther     = 0x20
	aclNoID      = -1
)

// setACL uses a POSIX access list, because a file's mode has room for one group only.
func setACL(path string, owner right, groups map[int]right) error {
	if len(groups) == 0 {
		_ = unix.Removexattr(path, aclAttribute) // there is usually none
		return os.Chmod(path, os.FileMode(owner)<<6)
	}
	le, mask := binary.LittleEndian, noRight
	acl := le.AppendUint32(nil, aclVersion)
	add := func(tag uint16, granted right, id int) {
		acl = le.AppendUint32(le.AppendUint16(le.AppendUint16(acl, tag), uint16(granted)), uint32(id))
	}
	add(aclUserObj, owner, aclNoID)
	add(aclGroupObj, noRight, aclNoID)
	for _, id := range slices.Sorted(maps.Keys(groups)) {
		add(aclGroup, groups[id], id)
		mask |= groups[id]
	}
	add(aclMask, mask, aclNoID)
	add(aclOther, noRight, aclNoID)
	err := unix.Setxattr(path, aclAttribute, acl, 0)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return fmt.Errorf("its file system has no POSIX access lists, which the groups under [access] need: %w", err)
	}
	return err
}
