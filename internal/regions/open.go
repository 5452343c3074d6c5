// Package regions opens the files of a run directory: the table, the seats, the annex, the leases and the arena.
// Packages under core work on the bytes in them, and never open them.
//
// An engine links this package, so of ours it may import only shm and the engine's
// side of core. The folder gen writes the C header's and the manual's copies of the layout.
package regions

//go:generate go run ./gen

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/shm"
)

// The kinds of region.
var (
	TableFormat  = shm.Format{Magic: "MWRPTABL", Version: layout.Version}
	SeatFormat   = shm.Format{Magic: "MWRPSEAT", Version: layout.Version}
	AnnexFormat  = shm.Format{Magic: "MWRPANEX", Version: layout.SideVersion}
	LeasesFormat = shm.Format{Magic: "MWRPLEAS", Version: layout.SideVersion}
)

// ArenaFormat returns the kind of region of the daemon's own state, whose version package arena knows.
func ArenaFormat(version uint64) shm.Format { return shm.Format{Magic: "MWRPAREN", Version: version} }

// This compiles only while layout leaves exactly the room that shm takes.
var _ [layout.RegionHeaderSize]byte = [shm.HeaderSize]byte{}

// TablePath returns the path of the table in a run directory.
func TablePath(runDir string) string { return filepath.Join(runDir, "table") }

// SeatPath returns the path of seat i in a run directory.
func SeatPath(runDir string, i int) string { return filepath.Join(runDir, fmt.Sprintf("seat-%02d", i)) }

// AnnexPath returns the path of the annex in a run directory.
func AnnexPath(runDir string) string { return filepath.Join(runDir, "annex") }

// LeasesPath returns the path of the leases in a run directory.
func LeasesPath(runDir string) string { return filepath.Join(runDir, "leases") }

// ArenaPath returns the path of the daemon's own state in a run directory.
func ArenaPath(runDir string) string { return filepath.Join(runDir, "arena") }

// ErrNoDaemon reports a run directory that no daemon is serving.
var ErrNoDaemon = errors.New("no daemon is serving")

// NoDaemon returns ErrNoDaemon for runDir, with what to do about it.
func NoDaemon(runDir string) error {
	return fmt.Errorf("%w %s: start one with mwrpd --run-dir %[2]s --state-dir DIR", ErrNoDaemon, runDir)
}

// OpenTable maps the table of a run directory.
func OpenTable(runDir string, writable bool) (*shm.Region, *layout.Table, error) {
	if info, err := os.Stat(runDir); err == nil && info.Mode()&0o002 != 0 {
		return nil, nil, fmt.Errorf("anyone can write to %s, so what is in it cannot be trusted: give mwrpd a directory of its own", runDir)
	}
	region, err := shm.Open(TablePath(runDir), TableFormat, writable)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, NoDaemon(runDir)
	} else if err != nil {
		return nil, nil, err
	}
	table, err := layout.NewTable(region.Bytes())
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", TablePath(runDir), err), region.Close())
	}
	return region, table, nil
}

// OpenSeat maps seat i of a table.
func OpenSeat(runDir string, i int, table *layout.Table, writable bool) (*shm.Region, *layout.Seat, error) {
	return OpenSide(SeatPath(runDir, i), SeatFormat, writable, table, layout.NewSeat)
}

// OpenAnnex maps the annex of a table.
func OpenAnnex(runDir string, table *layout.Table, writable bool) (*shm.Region, *layout.Annex, error) {
	return OpenSide(AnnexPath(runDir), AnnexFormat, writable, table, layout.NewAnnex)
}

// OpenLeases maps the leases of a table, for writing.
func OpenLeases(runDir string, table *layout.Table) (*shm.Region, *layout.Leases, error) {
	return OpenSide(LeasesPath(runDir), LeasesFormat, true, table, layout.NewLeases)
}

// OpenSide maps a file that belongs to a table, and returns the view that a function makes of it.
func OpenSide[T any](path string, format shm.Format, writable bool, table *layout.Table, view func([]byte, *layout.Shape) (*T, error)) (*shm.Region, *T, error) {
	region, err := shm.Open(path, format, writable)
	if err != nil {
		return nil, nil, err
	}
	v, err := view(region.Bytes(), &table.Shape)
	if err != nil {
		return nil, nil, errors.Join(fmt.Errorf("%s: %w", path, err), region.Close())
	}
	return region, v, nil
}
