package store

import (
	"errors"
	"io/fs"

	"github.com/mwrp/mwrp/internal/core/record"
)

const roleFile = "role.json"

// Role returns the host's role among several. It has no name on a host that stands alone.
func (d Dir) Role() (role record.Role, err error) {
	err = readJSON(d.path(roleFile), "role", &role)
	if errors.Is(err, fs.ErrNotExist) {
		return role, nil
	}
	return role, err
}

// SaveRole puts the host's role on disk.
func (s *Store) SaveRole(role record.Role) error {
	content, err := encodeJSON("role", role)
	if err != nil {
		return err
	}
	return s.disk.Replace(s.dir.path(roleFile), content)
}
