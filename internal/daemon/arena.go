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
	return fmt.Errorf("%s is full: give its file system more room", r.in.Path)
}

// openArena maps the table's arena. If the first release made the table, it first converts that one's.
func (r *mapping) openArena() (err error) {
	path := regions.ArenaPath(r.in.Path)
	switch marked := arena.CheckTable(r.table); {
	case errors.Is(marked, arena.ErrFirstRelease):
		err = r.upgrade()
	case marked != nil:
		err = fmt.Errorf("%s: %w", regions.TablePath(r.in.Path), marked)
	case isLink(path):
		err = errUnlinked
	default:
		r.arenaFile, r.arena, err = regions.OpenSide(path, regions.ArenaFormat(arena.Version), true, r.table, arena.Open)
	}
	if err != nil {
		return err
	}
	if err := errors.Join(r.moveMemory(), r.in.Allow(path, mayRead, mayRead)); err != nil {
		return fmt.Errorf("%w: %w", errNoArena, err)
	}
	return nil
}

// upgrade takes the steps that package arena describes.
func (r *mapping) upgrade() error {
	first, err := arena.OpenFirstRelease(r.table)
	if err != nil {
		return err
	}
	if err := r.createArena(first.Sizes); err != nil {
		return fmt.Errorf("%w: %w", errNoArena, err)
	}
	if catchFault(func() { err = first.Convert(r.arena, zone.Load) }) != nil {
		return fmt.Errorf("%w: %w", errNoArena, r.noRoom())
	}
	if err != nil {
		return err
	}
	if err := r.arenaFile.Publish(); err != nil {
		return fmt.Errorf("%w: %w", errNoArena, err)
	}
	first.Leave(time.Now())
	return nil
}

// moveMemory frees what the first release's arena took in the table, and only then takes all of the
// new one's, so that an upgrade needs no room for both. A kill may have come before either.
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
