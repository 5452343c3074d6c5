package daemon

import (
	"errors"
	"fmt"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/shm"
)

// restoreIdentity gives a state directory that has lost its identity the one in the last arena. With a new
// one it would pass for another directory, and the blocks that only the arena holds would be dropped.
func (d *daemon) restoreIdentity() error {
	state := store.Dir(d.StateDir)
	if !state.HasLostID() {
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
		if a, err := arena.OpenAlone(file.Bytes()); err == nil && arena.Text(a.StateDir[:]) == d.StateDir {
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
