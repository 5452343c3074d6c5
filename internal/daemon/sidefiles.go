package daemon

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// This file keeps the annex and the leases. The daemon writes the annex. Of the leases it reads
// only the values of fills and the early acknowledgements, which it trusts no more than a seat. It makes them, and mends them.

// openSideFiles maps the annex and the leases, and makes those that are missing or damaged.
// A table of the first release has neither, and its engines go on undisturbed.
func (r *mapping) openSideFiles() error {
	if path := regions.AnnexPath(r.in.Path); !isLink(path) {
		r.annexFile, r.annex, _ = regions.OpenAnnex(r.in.Path, r.table, true)
	}
	if path := regions.LeasesPath(r.in.Path); !isLink(path) {
		r.leasesFile, r.leases, _ = regions.OpenLeases(r.in.Path, r.table)
	}
	leasing := func(seat *layout.Seat) bool { return atomic.LoadUint64(&seat.Session)&layout.SessionLeases != 0 }
	r.lostSideFile = (r.annexFile == nil || r.leasesFile == nil) && slices.ContainsFunc(r.seats[:], leasing)
	return r.createSideFiles()
}

// createSideFiles makes those that are not open, and gives each its permissions.
func (r *mapping) createSideFiles() (err error) {
	annexName, leasesName := regions.AnnexPath(r.in.Path), regions.LeasesPath(r.in.Path)
	if r.annexFile == nil {
		r.annexFile, err = r.createSideFile(annexName, regions.AnnexFormat, r.table.AnnexSize())
		if err == nil {
			r.annex, err = layout.NewAnnex(r.bytes(r.annexFile), &r.table.Shape)
		}
	}
	if r.leasesFile == nil && err == nil {
		r.leasesFile, err = r.createSideFile(leasesName, regions.LeasesFormat, r.table.LeasesSize())
		if err == nil {
			r.leases, err = layout.NewLeases(r.bytes(r.leasesFile), &r.table.Shape)
		}
	}
	if err != nil {
		return err
	}
	return errors.Join(r.in.Allow(r.annexFile.File().Name(), mayRead, mayRead), r.in.Allow(r.leasesFile.File().Name(), mayWrite, mayRead))
}

func (r *mapping) createSideFile(path string, format shm.Format, size int) (*shm.Region, error) {
	file, err := shm.Create(path, format, size)
	if err != nil {
		return nil, err
	}
	r.drafts = append(r.drafts, file)
	layout.FormatSide(r.bytes(file), &r.table.Shape)
	return file, file.Reserve()
}

// sideFileIntact reports whether the annex or the leases are as the daemon made them.
func (r *mapping) sideFileIntact(file *shm.Region) bool {
	return file.Check() == nil && layout.SideTable(r.bytes(file)) == r.id
}

// wipeLeases empties the leases in place, so that every mapping of them stays good.
func (r *mapping) wipeLeases() error {
	err := r.leasesFile.Wipe()
	if err == nil {
		layout.FormatSide(r.bytes(r.leasesFile), &r.table.Shape)
	}
	return err
}
