package daemon

import (
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// This file keeps the arena, which is the daemon's own state. No client opens it, but
// the engines' group may read it, as it may the table.

// errNoArena is the cause of an error that leaves the table sound, for another start to go on from.
var errNoArena = errors.New("cannot make the arena")

// createArena makes an arena that has yet to be published, and whose memory is not yet taken.
func (r *mapping) createArena(sizes arena.Sizes) (err error) {
	r.arenaFile, err = shm.Create(regions.ArenaPath(r.in.Path), regions.ArenaFormat(arena.Version), sizes.Bytes())
	if err != nil {
		return err
	}
	if catchFault(func() { r.arena, err = arena.Format(r.table, r.bytes(r.arenaFile), sizes) }) != nil {
		return r.noRoom()
	}
	return errors.Join(err, r.in.Allow(r.arenaFile.File().Name(), mayRead, mayRead))
}

func (r *mapping) noRoom() error {
	return fmt.Errorf("%s has no room for a copy of the counts: %w; give its file system more", r.in.Path, unix.ENOSPC)
}

// openArena maps the table's arena. If the first release made the table, it converts
// that one's into a draft, so that a start that is then refused has changed nothing.
func (r *mapping) openArena() (err error) {
	path := regions.ArenaPath(r.in.Path)
	switch marked := arena.CheckTable(r.table); {
	case errors.Is(marked, arena.ErrFirstRelease):
		return r.convertArena()
	case marked != nil:
		return fmt.Errorf("%s: %w", regions.TablePath(r.in.Path), marked)
	case isLink(path):
		return errUnlinked
	}
	r.arenaFile, r.arena, err = regions.OpenSide(path, regions.ArenaFormat(arena.Version), true, r.table, arena.Open)
	return err
}

func (r *mapping) convertArena() (err error) {
	r.converted, err = arena.OpenFirstRelease(r.table)
	if err != nil {
		return err
	}
	// resume would find this too, but only after a conversion, and one that found no room would refuse the start.
	if r.table.Retired != 0 || r.converted.Origin().Boot != bootID() {
		return regions.ErrNoDaemon
	}
	from, to := arena.Unused(r.table)
	if err := checkRoom(r.in.Path, r.converted.Sizes.Bytes()-(to-from)); err != nil {
		return fmt.Errorf("%w: %w", errNoArena, err)
	}
	if err := r.createArena(r.converted.Sizes); err != nil {
		return fmt.Errorf("%w: %w", errNoArena, err)
	}
	if catchFault(func() { err = r.converted.Convert(r.arena, zone.Load) }) != nil {
		return fmt.Errorf("%w: %w", errNoArena, r.noRoom())
	}
	return err
}

// settleArena readies the arena that this daemon is going on from. For a converted
// one it takes the remaining steps that package arena describes.
func (r *mapping) settleArena() (err error) {
	if r.converted != nil {
		err = r.arenaFile.Publish()
		if err == nil {
			r.converted.Leave(time.Now())
		}
	}
	if err == nil {
		err = errors.Join(r.moveMemory(), r.in.Allow(regions.ArenaPath(r.in.Path), mayRead, mayRead))
	}
	if err != nil {
		return fmt.Errorf("%w: %w", errNoArena, err)
	}
	return nil
}

// moveMemory frees what the first release's arena took in the table, and only then takes the rest of the
// new one's, so that an upgrade needs room only for a copy of what is in use. A kill may have come before either.
func (r *mapping) moveMemory() error {
	var stat unix.Stat_t
	if err := unix.Fstat(int(r.arenaFile.File().Fd()), &stat); err != nil || stat.Blocks*512 >= stat.Size {
		return err
	}
	if from, to := arena.Unused(r.table); from < to {
		punchHole(r.file.File(), from, to)
	}
	return r.arenaFile.Reserve()
}

// arenaIntact reports whether both ends of the arena, and the end of the table, are as the daemon wrote them.
func (r *mapping) arenaIntact(stateID [16]byte) bool {
	return r.sideFileIntact(r.arenaFile) && r.arena.StateID == stateID && arena.CheckTable(r.table) == nil
}
