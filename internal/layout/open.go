package layout

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/mwrp/mwrp/shm"
)

// ErrNoDaemon reports a run directory that no daemon is serving.
var ErrNoDaemon = errors.New("no daemon is serving")

// NoDaemon returns ErrNoDaemon for runDir, with what to do about it.
func NoDaemon(runDir string) error {
	return fmt.Errorf("%w %s: start one with mwrpd --run-dir %[2]s --state-dir DIR", ErrNoDaemon, runDir)
}

// OpenTable maps the table of a run directory.
func OpenTable(runDir string, writable bool) (*shm.Region, *Table, error) {
	if info, err := os.Stat(runDir); err == nil && info.Mode()&0o002 != 0 {
		return nil, nil, fmt.Errorf("anyone can write to %s, so what is in it cannot be trusted: give mwrpd a directory of its own", runDir)
	}
	region, err := shm.Open(TablePath(runDir), TableFormat, writable)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, NoDaemon(runDir)
	} else if err != nil {
		return nil, nil, err
	}
	table, err := NewTable(region.Bytes())
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", TablePath(runDir), err), region.Close())
	}
	return region, table, nil
}

// OpenSeat maps seat i of a table.
func OpenSeat(runDir string, i int, table *Table, writable bool) (*shm.Region, *Seat, error) {
	region, err := shm.Open(SeatPath(runDir, i), SeatFormat, writable)
	if err != nil {
		return nil, nil, err
	}
	seat, err := NewSeat(region.Bytes(), &table.Shape)
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", SeatPath(runDir, i), err), region.Close())
	}
	return region, seat, nil
}
