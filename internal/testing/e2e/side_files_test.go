package e2e

import (
	"errors"
	"os"
	"testing"
	"unsafe"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/regions"
)

func TestASideFileDamagedAtRest(t *testing.T) {
	for name, path := range map[string]func(string) string{"annex": regions.AnnexPath, "leases": regions.LeasesPath} {
		t.Run(name, func(t *testing.T) {
			eachSeatDamage(t, func(t *testing.T, how func(*os.File, int64) error) {
				v := newVenue(t).start().trade()
				v.daemon.Kill()
				v.damage(path(v.run), how)
				v.start().mustBeReplaced() // or the engine would keep to a file that nobody else has
				v.open(venuePatience).remembers()
			})
		})
	}
}

func TestTheLeasesDamagedInUse(t *testing.T) {
	eachSeatDamage(t, func(t *testing.T, how func(*os.File, int64) error) {
		v := newVenue(t).start().trade()
		v.damage(regions.LeasesPath(v.run), how)
		v.awaitAlarm("garbage", true)
		v.remembers() // through the same gate
		v.send("B", 7, engine.Accepted)
		v.send("B", 1, engine.Limit)
	})
}

func TestTheAnnexDamagedInUse(t *testing.T) {
	for name, how := range regionDamage {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start().trade()
			big := v.unit("BIG")
			v.damage(regions.AnnexPath(v.run), how)
			v.awaitEnd("start mwrpd again")
			at, seq := v.next()
			if v.gate.Order(big, engine.Simple, at, seq) == engine.Accepted {
				t.Error("an order was accepted under a lease that nobody can call in")
			}
			v.mustBeReplaced()
			v.start().open(venuePatience).remembers()
		})
	}
}

// The first release left a table and its seats, and engines that know of nothing else.
func TestATableWithNoSideFilesIsKept(t *testing.T) {
	v := newVenue(t).start().trade()
	v.closeGate()
	v.daemon.Kill()
	v.damage(v.seat(), func(f *os.File, _ int64) error {
		_, err := f.WriteAt([]byte{0}, int64(unsafe.Offsetof(layout.SeatHeader{}.Session)+7)) // the byte of SessionLeases
		return err
	})
	v.must(errors.Join(os.Remove(regions.AnnexPath(v.run)), os.Remove(regions.LeasesPath(v.run))))
	v.cannotOpen("start an mwrpd that is as new")
	before, err := os.Stat(v.table())
	v.must(err)
	v.start().open(venuePatience).remembers()
	after, err := os.Stat(v.table())
	v.must(err)
	if !os.SameFile(before, after) {
		t.Error("the table was replaced, so its engines would have to open it again")
	}
}
