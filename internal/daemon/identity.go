package daemon

import (
	"errors"
	"fmt"
	"io/fs"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/shm"
)

// restoreIdentity gives a state directory that has lost its identity the one in the last arena. With a new
// one it would pass for another directory, and the blocks that only the arena holds would be dropped.
// A directory that is gone altogether may mean a fresh start, so it is continued only to keep a block.
func (d *daemon) restoreIdentity() error {
	state := store.Dir(d.StateDir)
	if _, err := state.ID(); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, path := range []string{regions.ArenaPath(d.dir.Path), savedArenaPath(d.dir.Path)} {
		if isLink(path) { // to a file of a daemon that has gone
			continue
		}
		file, err := shm.Open(path, regions.ArenaFormat(arena.Version), false)
		if err != nil {
			continue // attach says what is wrong with it
		}
		a, err := arena.OpenAlone(file.Bytes())
		if err == nil && arena.Text(a.StateDir[:]) == d.StateDir && (state.HasServed() || arena.Text(a.Boot[:]) == bootID() && len(heldUnits(a)) > 0) {
			d.Log.Warn("the state directory has lost its identity, and gets it back from the run directory")
			if err := errors.Join(state.RestoreID(a.StateID, d.dir.Operators), file.Close()); err != nil {
				return fmt.Errorf("cannot give %s its identity back: %w", d.StateDir, err)
			}
			return nil
		}
		if err := file.Close(); err != nil {
			return err
		}
	}
	return nil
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
