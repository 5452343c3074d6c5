package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// A mapping is the regions of a run directory, as the daemon has them open.
type mapping struct {
	in                    *runDirectory
	id                    uint64
	table                 *layout.Table
	annex                 *layout.Annex
	leases                *layout.Leases
	arena                 *arena.Arena
	seats                 [layout.Seats]*layout.Seat
	file                  *shm.Region
	files                 [layout.Seats]*shm.Region
	annexFile, leasesFile *shm.Region
	converted             *arena.FirstRelease // if the arena was made from one
	arenaFile             *shm.Region
	drafts                []*shm.Region // made, and not yet published
	warming               sync.WaitGroup
	looking               sync.Mutex // held for a look at a seat's lock
	relinked              bool
	lostSeat              bool                     // an engine may be sending to a seat that these regions no longer have
	lostSideFile          bool                     // or keeping to an annex or leases that they no longer have
	standIn               func(*shm.Region) []byte // Options.memoryOf
}

// lockTimeout outlasts a status that is looking at the table's lock.
const lockTimeout = 250 * time.Millisecond

func createRegions(dir *runDirectory, sizes arena.Sizes, memoryOf func(*shm.Region) []byte) (r *mapping, err error) {
	r = &mapping{in: dir, id: rand.Uint64(), standIn: memoryOf}
	shape, size := sizes.Shape(r.id)
	_ = os.Remove(regions.TablePath(dir.Path)) // only to make room: the new one takes its name either way
	r.file, err = shm.Create(regions.TablePath(dir.Path), regions.TableFormat, size)
	if err != nil {
		return nil, err
	}
	err = errors.Join(r.file.Reserve(), r.file.Lock(0), dir.Allow(r.file.File().Name(), mayRead, mayRead))
	if err == nil {
		r.table, err = layout.FormatTable(r.bytes(r.file), shape)
	}
	if err == nil {
		arena.MarkTable(r.table)
		err = r.createArena(sizes)
	}
	if err == nil {
		r.drafts, err = append(r.drafts, r.arenaFile), r.arenaFile.Reserve()
	}
	for k := 0; k < layout.Seats && err == nil; k++ {
		err = r.createSeat(k)
	}
	if err == nil {
		err = r.createSideFiles()
	}
	if err != nil {
		return nil, errors.Join(err, r.closeRegions())
	}
	r.drafts = append(r.drafts, r.file) // last, so that whoever finds it finds the rest
	return r, nil
}

// bytes returns the memory of one of the files.
func (r *mapping) bytes(file *shm.Region) []byte {
	if r.standIn != nil {
		return r.standIn(file)
	}
	return file.Bytes()
}

// createSeat makes a seat whose memory is taken only when an engine claims it.
func (r *mapping) createSeat(k int) (err error) {
	r.files[k], err = shm.Create(regions.SeatPath(r.in.Path, k), regions.SeatFormat, int(r.table.SeatSize))
	if err != nil {
		return err
	}
	r.drafts = append(r.drafts, r.files[k])
	r.seats[k], err = layout.FormatSeat(r.bytes(r.files[k]), &r.table.Shape)
	if err != nil {
		return err
	}
	return r.in.Allow(r.files[k].File().Name(), mayWrite, mayRead)
}

var errUnlinked = errors.New("the table or the arena was deleted while the last daemon ran")

func openRegions(dir *runDirectory) (r *mapping, err error) {
	r = &mapping{in: dir}
	if isLink(regions.TablePath(dir.Path)) {
		return nil, errUnlinked
	}
	r.file, r.table, err = regions.OpenTable(dir.Path, true)
	if err != nil {
		return nil, err
	}
	r.id = r.table.ID
	err = r.file.Lock(lockTimeout)
	if err == nil {
		err = r.openArena()
		// If it is of another release, that one can still go on from it.
		if err != nil && !errors.Is(err, arena.ErrVersion) && !errors.Is(err, shm.ErrVersion) && !errors.Is(err, errNoArena) {
			retireTable(r.table)
		}
	}
	if err == nil {
		err = dir.Allow(regions.TablePath(dir.Path), mayRead, mayRead)
	}
	if err != nil {
		return nil, errors.Join(err, r.closeRegions())
	}
	return r, nil
}

// openSeats maps the table's seats, and replaces those that are missing or damaged.
func (r *mapping) openSeats() (err error) {
	for k := 0; k < layout.Seats && err == nil; k++ {
		path := regions.SeatPath(r.in.Path, k)
		if !isLink(path) {
			r.files[k], r.seats[k], _ = regions.OpenSeat(r.in.Path, k, r.table, true)
		}
		if r.files[k] == nil {
			r.lostSeat = r.lostSeat || r.arena.Ledger.Active&(1<<k) != 0
			err = r.createSeat(k)
			if err == nil && len(r.table.Seats[k].Name.Bytes()) > 0 {
				err = r.files[k].Reserve() // its ring is about to be read
			}
		} else {
			err = r.in.Allow(path, mayWrite, mayRead)
		}
	}
	return err
}

func (r *mapping) publishRegions() error {
	for ; len(r.drafts) > 0; r.drafts = r.drafts[1:] {
		fault.Moment()
		if err := r.drafts[0].Publish(); err != nil {
			return err
		}
	}
	fault.Moment()
	return r.dropSavedArena()
}

// dropSavedArena removes a copy that has been overtaken, so that no later start takes it for the latest.
func (r *mapping) dropSavedArena() error {
	if err := os.Remove(savedArenaPath(r.in.Path)); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// warmRegions maps the arena's pages ahead of the hot thread. Its memory was taken when
// it was made, so a restart need not wait for this.
func (r *mapping) warmRegions() { r.warming.Go(func() { _ = r.arenaFile.Reserve() }) }

// seatIntact reports whether seat k's file is as the daemon made it.
func (r *mapping) seatIntact(k int) bool {
	return r.files[k].Check() == nil && r.seats[k].Table == r.id
}

// ifSeatFree calls f, and keeps engines off seat k meanwhile, if none has it. It reports whether it did.
// The lock belongs to the open file, so a second thread's look would end the first one's.
func (r *mapping) ifSeatFree(k int, f func()) bool {
	r.looking.Lock()
	defer r.looking.Unlock()
	return r.files[k].IfFree(f)
}

// wipeSeat empties seat k in place, so that every mapping of it stays good.
func (r *mapping) wipeSeat(k int) error {
	err := r.files[k].Wipe()
	if err == nil {
		_, err = layout.FormatSeat(r.bytes(r.files[k]), &r.table.Shape)
	}
	return err
}

// relink gives each deleted region its name back, as a link to this process's
// descriptor. That serves status and new engines for as long as the daemon lives.
func (r *mapping) relink() {
	link := func(region *shm.Region, path string) {
		if !region.Linked() {
			r.relinked = true
			_ = os.Remove(path)
			_ = os.Symlink(fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), region.File().Fd()), path) // the alarm is raised either way
		}
	}
	for k, file := range r.files {
		link(file, regions.SeatPath(r.in.Path, k))
	}
	link(r.annexFile, regions.AnnexPath(r.in.Path))
	link(r.leasesFile, regions.LeasesPath(r.in.Path))
	link(r.arenaFile, regions.ArenaPath(r.in.Path))
	link(r.file, regions.TablePath(r.in.Path))
}

// retireTable stops every engine that still has the table mapped.
func retireTable(t *layout.Table) {
	atomic.StoreUint64(&t.Retired, 1)
	for i := range t.Flags {
		atomic.StoreUint64(&t.Flags[i], 0)
	}
}

// abandonRegions retires a damaged table, so that no engine trusts it and no daemon
// serves it again. It and its annex get their lengths back, or an engine's next look would be a SIGBUS.
func (r *mapping) abandonRegions() {
	_ = r.annexFile.File().Truncate(int64(len(r.annexFile.Bytes()))) // nothing more can be done if that fails
	if r.file.File().Truncate(int64(len(r.file.Bytes()))) == nil {
		_ = catchFault(func() { retireTable(r.table) })
	}
}

// regionsFindable reports whether the next daemon will find these regions.
func (r *mapping) regionsFindable() bool {
	return !r.relinked && r.file.Linked() && r.arenaFile.Linked()
}

func (r *mapping) closeRegions() (err error) {
	r.warming.Wait()
	for _, file := range append(r.files[:], r.annexFile, r.leasesFile, r.arenaFile, r.file) {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}
	if r.relinked && r.in.Present() {
		paths := []string{regions.TablePath(r.in.Path), regions.AnnexPath(r.in.Path), regions.LeasesPath(r.in.Path), regions.ArenaPath(r.in.Path)}
		for k := range layout.Seats {
			paths = append(paths, regions.SeatPath(r.in.Path, k))
		}
		for _, path := range paths {
			// The next daemon goes on from an arena that was not deleted.
			if path != regions.ArenaPath(r.in.Path) || isLink(path) {
				_ = os.Remove(path) // it replaces whatever stays
			}
		}
	}
	return err
}

func isLink(path string) bool {
	info, err := os.Lstat(path)
	return err == nil && info.Mode()&os.ModeSymlink != 0
}
