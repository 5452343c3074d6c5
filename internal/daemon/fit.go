package daemon

import (
	"fmt"

	"golang.org/x/sys/unix"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// checkUnits refuses a capacity that cannot hold the units of all the settings
// together. A unit is never removed, so those in force count too.
func checkUnits(capacity int, all ...*rule.Settings) error {
	names := map[string]bool{} // true for a unit, false for a group
	for _, s := range all {
		for _, row := range s.Limits {
			names[rule.Fold(row.Target)] = true
		}
	}
	for _, s := range all {
		for _, row := range s.Units {
			names[rule.Fold(row.Unit)], names[rule.Fold(row.Group)] = true, false
		}
	}
	units := 0
	for _, isUnit := range names {
		if isUnit {
			units++
		}
	}
	if units > capacity {
		return tooManyUnits(units, capacity)
	}
	return nil
}

func tooManyUnits(units, capacity int) error {
	return fmt.Errorf("there are %d units, and room for %d: raise units under [capacity] in exchange.toml", units, capacity)
}

// checkSuccessor finds what would stop the next table from being made, while
// the engines are still served by this one.
func (d *daemon) checkSuccessor() error {
	if err := d.tableFiles.parse(); err != nil {
		return err
	}
	known := &rule.Settings{}
	for u := uint32(1); u <= d.loop.View().Units(); u++ {
		known.Units = append(known.Units, rule.UnitRow{Unit: string(d.loop.View().UnitName(u))})
	}
	if err := checkUnits(d.Config.Capacity.Units, known, d.tableFiles.settings); err != nil {
		return err
	}
	if d.tableFiles.digest != arena.Text(d.arena.Ledger.Tables[:]) {
		if _, err := d.store.SaveSettings(d.tableFiles.settings); err != nil {
			return fmt.Errorf("the changed tables cannot be recorded: %w", err)
		}
	}
	// The old regions' memory is freed only when the last process has let go of them.
	shape, size := d.sizes().Shape(0)
	return checkRoom(d.dir.Path, size+d.sizes().Bytes()+shape.AnnexSize()+shape.LeasesSize())
}

// checkRoom refuses a run directory that cannot take so many more bytes.
func checkRoom(dir string, size int) error {
	var fs unix.Statfs_t
	if err := unix.Statfs(dir, &fs); err != nil || fs.Blocks == 0 { // no blocks means no bound
		return err
	}
	if size > 0 && fs.Bavail*uint64(fs.Bsize) < uint64(size) {
		return fmt.Errorf("new regions need %d MiB in %s, beside the old: give its file system more room", (size+(1<<20)-1)>>20, dir)
	}
	return nil
}
