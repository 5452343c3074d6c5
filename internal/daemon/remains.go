package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/shm"
)

// WithRemains calls use with what the last daemon left in a run directory, or with nil if that is nothing.
// It keeps daemons out meanwhile, and changes nothing there. What it cannot read may be a block, so that is an error.
func WithRemains(runDir string, use func(*store.Memory) error) error {
	lock, err := os.Open(runDir)
	if errors.Is(err, fs.ErrNotExist) {
		return use(nil)
	} else if err != nil {
		return err
	}
	defer lock.Close()
	if err := unix.Flock(int(lock.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		return fmt.Errorf("a daemon is running in %s: stop it first, and leave that directory as it is", runDir)
	} else if err != nil {
		return fmt.Errorf("cannot lock %s: %w", runDir, err)
	}
	memory, err := remainsIn(runDir)
	if err != nil {
		return fmt.Errorf("cannot tell which blocks %s holds: %w\nto go on without them, remove that directory", runDir, err)
	}
	return use(memory)
}

func remainsIn(runDir string) (memory *store.Memory, err error) {
	for _, path := range arenaPaths(runDir) {
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) || isLink(path) {
			continue
		}
		file, err := shm.Open(path, regions.ArenaFormat(arena.Version), false)
		if err != nil {
			return nil, err
		}
		err = catchDamage(func() (err error) { memory, err = memoryIn(slices.Clone(file.Bytes())); return err })
		if err := errors.Join(err, file.Close()); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		memory.Current = memory.Current && path == regions.ArenaPath(runDir) // a saved copy may be a moment old
		return memory, nil
	}
	if region, table, err := regions.OpenTable(runDir, false); err == nil {
		defer region.Close()
		if errors.Is(arena.CheckTable(table), arena.ErrFirstRelease) {
			return nil, errors.New("the first release made it, and only a daemon can convert it")
		}
	}
	return nil, nil
}

// memoryIn reads a private copy of an arena, since undoing a half-made round writes to it.
func memoryIn(mem []byte) (*store.Memory, error) {
	a, err := arena.OpenAlone(mem)
	if err != nil {
		return nil, err
	}
	estate, err := a.Estate(zone.Load)
	if err != nil {
		return nil, err
	}
	location, err := zone.Load(rule.NewView(a.Rule, a.Sizes.Capacity).Policy().TimeZone)
	if err != nil {
		return nil, err
	}
	state := &store.Checkpoint{Position: estate.Position, Seq: a.Ledger.Records, Tables: arena.Text(a.Ledger.Tables[:]), Reach: a.Roster.Reach, Rule: estate.Dump}
	for k, seat := range a.Ledger.Seats {
		state.Seats[k] = record.EngineState{Name: seat.Name.String(), Seq: seat.Seq, Arrival: seat.Arrival, Acked: seat.Acked}
	}
	for _, account := range a.Roster.InUse() {
		state.Away = append(state.Away, account.State())
	}
	return &store.Memory{StateID: a.StateID, State: state, Records: a.Records.Get(0, math.MaxInt, location), Current: arena.Text(a.Boot[:]) == bootID()}, nil
}
