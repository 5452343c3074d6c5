package e2e

import (
	"errors"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/regions"
)

// regionDamage holds the ways to spoil a region's file.
var regionDamage = map[string]func(f *os.File, size int64) error{
	"emptied":   func(f *os.File, _ int64) error { return f.Truncate(0) },
	"truncated": func(f *os.File, size int64) error { return f.Truncate(size / 2) },
	"garbage":   func(f *os.File, size int64) error { return fillWithGarbage(f, 0, size) },
	// Only the 64 bytes that every region begins with are spared.
	"garbage inside": func(f *os.File, size int64) error { return fillWithGarbage(f, 64, size) },
}

func fillWithGarbage(f *os.File, from, to int64) error {
	garbage := make([]byte, to-from)
	_, _ = rand.NewChaCha8([32]byte{}).Read(garbage)
	_, err := f.WriteAt(garbage, from)
	return err
}

func laterVersion(f *os.File, _ int64) error {
	_, err := f.WriteAt([]byte{2}, 8)
	return err
}

func (v *venue) damage(path string, how func(*os.File, int64) error) {
	v.Helper()
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	v.must(err)
	info, err := f.Stat()
	v.must(err)
	v.must(errors.Join(how(f, info.Size()), f.Close()))
}

func (v *venue) cannotOpen(words string) {
	v.Helper()
	if _, err := engine.Open(v.run, engine.Options{}); err == nil || !strings.Contains(err.Error(), words) {
		v.Fatalf("Open returns %v, and should an error with %q", err, words)
	}
}

func TestATableDamagedAtRest(t *testing.T) {
	for name, how := range regionDamage {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start().trade()
			v.daemon.Kill()
			v.closeGate()
			v.damage(v.table(), how)
			v.cannotOpen(v.table())
			v.ctl("status", 1, v.table())
			v.start().awaitAlarm("garbage", true)
			v.open(venuePatience).remembers()
		})
	}
}

func TestATableDamagedInUse(t *testing.T)  { damageInUse(t, regions.TablePath) }
func TestAnArenaDamagedInUse(t *testing.T) { damageInUse(t, regions.ArenaPath) }

func damageInUse(t *testing.T, path func(runDir string) string) {
	for name, how := range regionDamage {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start().trade().open(time.Millisecond)
			a, big := v.unit("A"), v.unit("BIG")
			v.sync()
			v.damage(path(v.run), how)
			v.awaitEnd("start mwrpd again")
			for _, u := range []engine.Unit{a, big} {
				at, seq := v.next()
				if v.gate.Order(u, engine.Simple, at, seq) == engine.Accepted {
					t.Error("an order was accepted on the word of a damaged table")
				}
			}
			v.mustBeReplaced()
			v.start().open(venuePatience).remembers()
		})
	}
}

func TestAnArenaDamagedAtRest(t *testing.T) {
	damages := maps.Clone(regionDamage)
	damages["deleted"] = func(f *os.File, _ int64) error { return os.Remove(f.Name()) }
	for name, how := range damages {
		t.Run(name, func(t *testing.T) {
			v := newVenue(t).start().trade()
			v.daemon.Kill()
			v.damage(regions.ArenaPath(v.run), how)
			v.ctl("status", 1, regions.ArenaPath(v.run))
			v.start().awaitAlarm("garbage", true)
			v.mustBeReplaced()
			v.open(venuePatience).remembers()
		})
	}
}

func TestATableOfALaterVersion(t *testing.T) {
	v := newVenue(t).start().trade()
	v.stop()
	v.closeGate()
	v.damage(v.table(), laterVersion)
	v.cannotOpen("version")
	v.ctl("status", 1, "version")
	v.refusesToStart("remove the file")
	v.must(os.Remove(v.table()))
	v.start().open(venuePatience).remembers()
}

// The release that wrote it must still be able to go on from it.
func TestAnArenaOfALaterVersion(t *testing.T) {
	v := newVenue(t).start().trade()
	v.stop()
	setVersion := func(version byte) {
		v.damage(v.table(), func(f *os.File, size int64) error {
			_, err := f.WriteAt([]byte{version}, size-8)
			return err
		})
	}
	setVersion(arena.Version + 1)
	v.ctl("status", 1, "version")
	v.refusesToStart("remove the file")
	setVersion(arena.Version)
	v.start().remembers() // through the same gate
}

func eachSeatDamage(t *testing.T, test func(*testing.T, func(*os.File, int64) error)) {
	t.Run("later version", func(t *testing.T) { test(t, laterVersion) })
	for name, how := range regionDamage {
		t.Run(name, func(t *testing.T) { test(t, how) })
	}
}

func TestASeatDamagedAtRest(t *testing.T) {
	eachSeatDamage(t, func(t *testing.T, how func(*os.File, int64) error) {
		v := newVenue(t).start().trade()
		v.daemon.Kill()
		v.damage(v.seat(), how)
		v.start().mustBeReplaced() // or the engine would send to a seat that nobody reads
		v.open(venuePatience).remembers()
	})
}

func TestASeatDamagedInUse(t *testing.T) {
	eachSeatDamage(t, func(t *testing.T, how func(*os.File, int64) error) {
		v := newVenue(t).start().trade()
		v.damage(v.seat(), how)
		v.awaitAlarm("garbage", true)
		v.until("the seat to be mended", func() bool { return len(v.status().Engines) == 1 })
		v.remembers() // through the same gate
		v.open(venuePatience).send("B", 7, engine.Accepted)
		v.send("B", 1, engine.Limit)
	})
}

func TestGarbageSlotsAreSkipped(t *testing.T) {
	v := newVenue(t).start().trade()
	v.daemon.Kill()
	first := int64(v.status().Engines[0].Events)
	v.send("BIG", 100, engine.Accepted)
	v.damage(v.seat(), func(f *os.File, _ int64) error {
		const ringAt, slot = 4096, 32
		return fillWithGarbage(f, ringAt+slot*(first+10), ringAt+slot*(first+20))
	})
	v.start().awaitAlarm("garbage", true)
	v.has("BIG", "90/1000000000 open")
	v.remembers()
}
