package store

import (
	"errors"
	"io/fs"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/disk"
)

const roleFile = "role.json"

// RolePath returns the path of the file that Role reads.
func (d Dir) RolePath() string { return d.path(roleFile) }

// Role returns the host's role among several. It has no name on a host that stands alone.
func (d Dir) Role() (role record.Role, err error) {
	err = readJSON(d.RolePath(), "role", &role)
	if errors.Is(err, fs.ErrNotExist) {
		return role, nil
	}
	return role, err
}

// SaveRole puts the host's role on disk.
func (s *Store) SaveRole(role record.Role) error { return s.dir.saveRole(s.disk, role) }

func (d Dir) saveRole(on *disk.Disk, role record.Role) error {
	content, err := encodeJSON("role", role)
	if err != nil {
		return err
	}
	return on.Replace(d.RolePath(), content)
}
