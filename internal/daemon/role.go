package daemon

import (
	"sync"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
)

// A roleCache reads the host's role again only when its file has changed. The relay
// names the role at each heartbeat, and parsing the file each time would make garbage all day.
type roleCache struct {
	mu    sync.Mutex
	path  string
	stamp fileStamp // zero if nothing is kept
	role  record.Role
}

type fileStamp struct {
	inode   uint64
	size    int64
	changed unix.Timespec
}

func (c *roleCache) read(dir store.Dir) (record.Role, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.path == "" {
		c.path = dir.RolePath()
	}
	var stat unix.Stat_t
	if unix.Stat(c.path, &stat) != nil {
		return dir.Role()
	}
	if stamp := (fileStamp{stat.Ino, stat.Size, stat.Ctim}); stamp != c.stamp {
		role, err := dir.Role()
		if err != nil {
			return role, err
		}
		c.stamp, c.role = stamp, role
	}
	return c.role, nil
}

// forget follows the daemon's own writes, two of which could leave the same stamp.
func (c *roleCache) forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stamp = fileStamp{}
}
