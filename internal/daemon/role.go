package daemon

import (
	"fmt"
	"slices"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/store"
)

// This file keeps the role of a host that is one of several. The relay names it, and it decides which commands are taken.

var roles = []string{record.Primary, record.Standby, record.Fenced}

func (d *commandHandler) setRole(req *control.Relay) (resp control.Response, err error) {
	role := req.Role
	if !slices.Contains(roles, role.Name) {
		return resp, fmt.Errorf("unknown role %q", role.Name)
	}
	d.oneCommand.Lock()
	defer d.oneCommand.Unlock()
	if was, err := d.role(); err == nil && was == role && d.relayed.unsaved.Load() == nil {
		d.relayed.confirmed = true
		return resp, nil
	}
	return d.changeRole(req)
}

func (d *commandHandler) role() (record.Role, error) {
	if fenced := d.relayed.unsaved.Load(); fenced != nil {
		return *fenced, nil
	}
	return d.relayed.role.read(store.Dir(d.StateDir))
}

// changeRole saves and records a new role. The caller holds d.oneCommand.
func (d *commandHandler) changeRole(req *control.Relay) (resp control.Response, err error) {
	role := req.Role
	d.relayed.confirmed = false
	err = d.store.SaveRole(role)
	d.relayed.role.forget()
	if err != nil {
		if role.Name == record.Fenced { // which is so whether or not it can be saved; the relay tries again
			d.relayed.unsaved.Store(&role)
		}
		return resp, err
	}
	d.relayed.unsaved.Store(nil)
	d.relayed.confirmed = true
	d.Log.Info("role changed", "role", role.Name, "why", role.Why)
	r := record.Record{Kind: record.KindRole, Role: &role}
	if req.By.User != "" {
		r.By = &req.By
	}
	if err := d.hot.do(func() { resp.Seq = d.loop.Record(r) }); err != nil {
		return resp, err
	}
	return d.acknowledge(resp), nil
}

// checkRole says why an operator's command here would not reach the other hosts.
// The caller holds d.oneCommand.
func (d *commandHandler) checkRole(op rule.Op) error {
	switch role, err := d.role(); {
	case err != nil:
		return fmt.Errorf("%s is refused, because this host's role is unknown: %w", op, err)
	case role.Name == record.Standby || role.Name == record.Fenced:
		return fmt.Errorf("%s is refused, because this host's role is %s: %s", op, role.Name, role.Why)
	case role.Paired && !d.relayed.confirmed:
		return fmt.Errorf("%s is refused, because a standby may have taken over while mwrpd was down: mwrprelay must first reach the broker", op)
	}
	return nil
}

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
