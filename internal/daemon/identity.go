package daemon

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/shm"
)

// restoreIdentity gives a state directory that has lost its identity, or is gone altogether, the one in the last
// arena. With a new one it would pass for another directory, and all that only the arena holds would be dropped.
func (d *daemon) restoreIdentity() error {
	state := store.Dir(d.StateDir)
	if _, err := state.ID(); err == nil || errors.As(err, new(*disk.VersionError)) || errors.Is(err, fs.ErrPermission) {
		return nil
	}
	o, found := d.findOrigin()
	if !found {
		return nil
	}
	d.Log.Warn("the state directory is gone or has lost its identity, and the daemon goes on from the run directory; to start afresh, remove both")
	if err := state.RestoreID(o.StateID, lastRole(d.dir.Path), d.dir.Operators); err != nil {
		return fmt.Errorf("cannot give %s its identity back: %w", d.StateDir, err)
	}
	return nil
}

// findOrigin looks for an arena that continues the state directory. If a file cannot be read, attach says what is wrong with it.
func (d *daemon) findOrigin() (arena.Origin, bool) {
	fits := func(o arena.Origin) bool {
		return o.StateDir == d.StateDir && (o.Boot == bootID() || store.Dir(d.StateDir).HasServed())
	}
	if o, err := d.originInTable(); err == nil && fits(o) {
		return o, true
	}
	for _, path := range arenaPaths(d.dir.Path) {
		if o, err := originIn(path); err == nil && fits(o) {
			return o, true
		}
	}
	return arena.Origin{}, false
}

// lastRole returns the role that the relay last reported, if the host has one. A host that was
// fenced must stay so, since its memory may hold what the others never saw.
func lastRole(runDir string) record.Role {
	var relay status.Relay
	content, err := os.ReadFile(status.RelayPath(runDir))
	if err != nil || json.Unmarshal(content, &relay) != nil || !slices.Contains(roles, relay.Role) {
		return record.Role{}
	}
	role := record.Role{Name: relay.Role, Paired: relay.Pair != relay.Host}
	if role.Name != record.Primary {
		role.Why = "it had that role when its state directory was lost"
	}
	return role
}

func originIn(path string) (o arena.Origin, err error) {
	if isLink(path) { // to a file of a daemon that has gone
		return o, errUnlinked
	}
	file, err := shm.Open(path, regions.ArenaFormat(arena.Version), false)
	if err != nil {
		return o, err
	}
	a, err := arena.OpenAlone(file.Bytes())
	if err == nil {
		o = a.Origin()
	}
	return o, errors.Join(err, file.Close())
}

// originInTable is originIn for the first release, whose arena is in its table. Any other table has the zero Origin.
func (d *daemon) originInTable() (o arena.Origin, err error) {
	file, table, err := regions.OpenTable(d.dir.Path, false)
	if err != nil {
		return o, err
	}
	if errors.Is(arena.CheckTable(table), arena.ErrFirstRelease) {
		var first *arena.FirstRelease
		first, err = arena.OpenFirstRelease(table)
		if err == nil {
			o = first.Origin()
		}
	}
	return o, errors.Join(err, file.Close())
}

// checkOtherState keeps a mistyped --state-dir from opening every unit.
func (d *daemon) checkOtherState(a *arena.Arena) error {
	other := arena.Text(a.StateDir[:])
	if id, err := store.Dir(other).ID(); err != nil || id != a.StateID || len(heldUnits(a)) == 0 {
		return nil // one that has been removed, while another was chosen, means a fresh start
	}
	return fmt.Errorf("%s: %w: give --state-dir %s, or remove the run directory to start afresh", d.dir.Path, errOtherBlocks, other)
}

// leaveOtherState is checkOtherState for an arena that is about to be removed, whose blocks must not go in silence.
func (d *daemon) leaveOtherState(a *arena.Arena) error {
	err := d.checkOtherState(a)
	if held := heldUnits(a); err == nil && len(held) > 0 {
		d.Log.Warn("the run directory has blocks of a state directory that is gone, and they hold only if this one has them too", "path", arena.Text(a.StateDir[:]), "units", held)
	}
	return err
}

// heldUnits names the units that an arena holds in any way. If it is damaged, they are those before the damage.
func heldUnits(a *arena.Arena) (names []string) {
	_ = catchDamage(func() error { // attach reports the damage
		view := rule.NewView(a.Rule, a.Sizes.Capacity)
		for u := uint32(1); u <= view.Units(); u++ {
			if unit := view.Unit(u); !view.Open(u) || unit.QuotesRemoved {
				names = append(names, unit.Name)
			}
		}
		return nil
	})
	return names
}
