package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// This file makes new regions. The last arena may hold blocks that the disk has not taken, so the new
// one is filled from it, and takes its place by one rename. A kill at any moment leaves one of the two.

// A predecessor is an arena that is in the run directory, with no table to go with it.
type predecessor struct {
	*arena.Estate
	file *shm.Region
	path string
}

var errPredecessor = errors.New("the last arena is damaged")

// savedArenaPath is where a daemon whose arena was deleted keeps a copy, while the disk fails.
func savedArenaPath(runDir string) string { return filepath.Join(runDir, "arena.saved") }

// arenaPaths lists where the last daemon's arena may be, the better place first.
func arenaPaths(runDir string) []string {
	return []string{regions.ArenaPath(runDir), savedArenaPath(runDir)}
}

// replaceRegions retires the regions that this daemon has attached to, and makes their successors.
// What can refuse the start is tried first, while the engines still have the old ones.
func (d *daemon) replaceRegions(why string) (from string, err error) {
	err = d.checkSuccessor()
	if v := d.loop.View(); err == nil {
		err = d.checkFits(int(v.Units()), v.UnitsNeeded())
	}
	if err != nil {
		return "", errors.Join(err, d.closeRegions())
	}
	d.Log.Warn(why + ", so the regions are made anew, and engines must open them again")
	damage := catchFault(d.retire)
	d.handOverRejections()
	if err := errors.Join(damage, d.closeRegions()); err != nil {
		return "", err
	}
	return d.succeed()
}

// retire stops the engines, and counts all that they had sent. It belongs to the hot thread, if there is one.
func (d *daemon) retire() {
	d.loop.Guard(d.loop.Drain)
	retireTable(d.table)
	d.loop.Guard(d.loop.Drain)
	retireTable(d.table) // that may have published flags again
}

// succeed makes regions that have yet to be published, and says where their state is from.
func (d *daemon) succeed() (from string, err error) {
	last, err := d.findPredecessor()
	if err != nil {
		return "", err
	}
	fault.Moment()
	if last != nil && !fault.Planted("forget-arena") {
		err = d.inherit(last)
		recorded := d.isRecorded(last)
		err = errors.Join(err, last.file.Close())
		switch {
		case err == nil:
			return "memory", nil
		case errors.Is(err, errPredecessor):
			d.passOver(last.path, err)
		case errors.Is(err, errNoRegions) && errors.Is(err, syscall.ENOSPC) && recorded:
			d.Log.Warn("there is no room for new regions beside the old, which hold no record that the disk lacks", "cause", err)
		case errors.Is(err, errNoRegions) && !recorded:
			return "", fmt.Errorf("%w; %s is kept, because it holds records that the disk has not taken", err, last.path)
		default:
			return "", err
		}
	}
	// Nothing in them is needed, and the tmpfs may have no room for two.
	_, _ = os.Remove(regions.ArenaPath(d.dir.Path)), os.Remove(savedArenaPath(d.dir.Path))
	from = "disk"
	if seq, _ := d.store.Last(); seq == 0 {
		from = "nothing"
	}
	return from, d.makeRegionsFromDisk()
}

func (d *daemon) makeRegionsFromDisk() error {
	var owed *record.Record
	fill := func(m *rule.Machine, ledger *arena.Ledger) error {
		err := d.restoreFromDisk(m, ledger)
		if err == nil {
			owed = d.store.OwedTrigger(m, ledger.Records)
		}
		return err
	}
	err := d.makeRegions(func() error { return loop.Create(d.arena, d.Config.Policy, zone.Load, fill) })
	if err != nil {
		return err
	}
	if owed != nil {
		d.loop.Record(*owed)
	}
	for _, r := range d.store.OwedPlans() {
		d.loop.Record(r)
	}
	return nil
}

// restoreFromDisk fills a new arena from the state directory.
func (d *daemon) restoreFromDisk(m *rule.Machine, ledger *arena.Ledger) error {
	saved, err := d.store.Recover(m)
	if err != nil {
		return err
	}
	ledger.Records = saved.Seq
	arena.SetText(ledger.Tables[:], saved.Tables)
	d.arena.Remember(saved.Seats, saved.Away)
	d.arena.Roster.Reach = saved.Reach
	return nil
}

// isRecorded reports whether the disk has every block that p has.
func (d *daemon) isRecorded(p *predecessor) bool {
	seq, _ := d.store.Last()
	return p.Ledger.Records <= seq && p.Ledger.Lost == 0
}

func (d *daemon) passOver(path string, cause error) {
	if !d.foundDamage {
		d.Log.Warn("going on from the state directory, since the last arena cannot be used", "path", path, "cause", cause)
	}
	d.foundDamage = true
}

// findPredecessor returns the arena to go on from, or nil if the disk is the better source.
func (d *daemon) findPredecessor() (*predecessor, error) {
	for _, path := range arenaPaths(d.dir.Path) {
		if isLink(path) { // to a file of a daemon that has gone
			continue
		}
		file, err := shm.Open(path, regions.ArenaFormat(arena.Version), true)
		var estate *arena.Estate
		if err == nil {
			err = catchDamage(func() (err error) { estate, err = d.estateIn(file); return err })
			if estate != nil {
				return &predecessor{estate, file, path}, nil
			}
			err = errors.Join(err, file.Close())
		}
		switch {
		case errors.Is(err, errOtherBlocks):
			return nil, err
		case err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, shm.ErrVersion):
			d.passOver(path, err)
		}
	}
	return nil, nil
}

// estateIn returns what an arena holds, or nil if that does not continue the state directory.
func (d *daemon) estateIn(file *shm.Region) (*arena.Estate, error) {
	a, err := arena.OpenAlone(file.Bytes())
	switch {
	case err != nil || arena.Text(a.Boot[:]) != bootID():
		return nil, err
	case a.StateID != d.store.ID():
		return nil, d.leaveOtherState(a)
	}
	estate, err := a.Estate(zone.Load)
	if err != nil || d.isBehind(a.Ledger.Records, estate.Position) {
		return nil, err
	}
	return estate, nil
}

// isBehind reports whether the disk is past a state, so that another run directory has continued it.
func (d *daemon) isBehind(seq, position uint64) bool {
	lastSeq, lastPosition := d.store.Last()
	return seq < lastSeq || position < lastPosition
}

// checkFits refuses a capacity that cannot hold a state, which has so many units and needs the room of so many.
func (d *daemon) checkFits(units, needed int) error {
	switch room := d.Config.Capacity.Units; {
	case units > room:
		return tooManyUnits(units, room)
	case needed > room:
		return fmt.Errorf("the programs and their planned limits need room for %d units, and there is room for %d: raise units under [capacity] in exchange.toml", needed, room)
	}
	return nil
}

func (d *daemon) inherit(p *predecessor) error {
	if err := d.checkFits(int(rule.NewView(p.Rule, p.Sizes.Capacity).Units()), p.Units); err != nil {
		return err
	}
	return d.makeRegions(func() error {
		restore := func(m *rule.Machine, _ *arena.Ledger) error { return m.Restore(p.Dump) }
		if err := catchDamage(func() error { return loop.Create(d.arena, d.Config.Policy, zone.Load, restore) }); err != nil {
			return fmt.Errorf("%w: %w", errPredecessor, err)
		}
		journalled, _ := d.store.Progress()
		p.Bequeath(d.arena, journalled)
		return nil
	})
}

// errNoRegions is the cause of an error from the run directory, while regions were made.
var errNoRegions = errors.New("cannot make the regions")

// makeRegions creates the regions, has fill give the arena its state, and starts the loop.
func (d *daemon) makeRegions(fill func() error) (err error) {
	d.mapping, err = createRegions(d.dir, d.sizes(), d.memoryOf)
	if err != nil {
		return fmt.Errorf("%w: %w", errNoRegions, err)
	}
	d.arena.StateID = d.store.ID()
	arena.SetText(d.arena.Boot[:], bootID())
	err = fill()
	if err == nil {
		err = d.startLoop()
	}
	if err != nil {
		return errors.Join(err, d.closeRegions())
	}
	return nil
}
