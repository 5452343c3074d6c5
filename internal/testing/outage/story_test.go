//go:build mwrpsim

package outage

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/disk/disktest"
)

// A story is drawn whole before it is played, so its steps depend on the seed alone.
type story struct {
	seed    uint64
	journal config.Journal
	steps   []step
}

type step struct {
	text string
	do   func(*world)
}

// An author draws one story.
type author struct {
	story
	*rand.Rand
}

// draw returns a story of a few lives of the daemon. A fault of the disk lasts until another is drawn,
// so it is usually still there when the next thing goes wrong.
func draw(seed uint64) story {
	a := &author{story{seed: seed}, rand.New(rand.NewPCG(seed, 0))}
	a.journal = config.Journal{
		Enabled: !a.oneIn(5), SegmentBytes: pick[int64](a, 2<<10, 1<<20), MaxBytes: pick[int64](a, 0, 0, 8<<10),
		SyncInterval: pick(a, time.Millisecond, time.Hour), CheckpointInterval: pick(a, 10*time.Millisecond, time.Hour),
	}
	if a.oneIn(6) {
		a.weather()
	}
	for range 2 + a.IntN(3) {
		a.life()
	}
	a.ending(a.oneIn(2), a.chance())
	return a.story
}

// ending mends the disk. Then everything must outlive one more power loss, and the records must be in order.
func (a *author) ending(stopFirst bool, chance float64) {
	a.setDisk(disktest.Fault{})
	a.start(never)
	a.sync()
	if stopFirst {
		a.stop(never)
	}
	a.losePower(chance)
	a.start(never)
	a.sync()
	a.stop(never)
	a.add((*world).verify, "verify the records")
}

func (a *author) life() {
	for a.oneIn(3) {
		a.start(a.IntN(pick(a, 10, 40, 80)))
	}
	a.start(never)
	if a.oneIn(3) {
		a.backUp()
	}
	for range 2 + a.IntN(5) {
		pick(a, a.weather, a.weather, a.business, a.business, a.business, a.business, a.mishapInUse)()
	}
	pick(a, func() { a.stop(never) }, func() { a.stop(a.fuse(20)) }, a.kill)()
	for range a.IntN(3) {
		a.mishapAtRest()
	}
	if a.oneIn(4) {
		a.weather()
	}
}

// weather changes how the disk behaves.
func (a *author) weather() {
	f := disktest.Fault{Trouble: pick(a, "", "", disktest.Full, disktest.Full, disktest.Broken, disktest.Broken, disktest.BadSync, disktest.BadSync, disktest.Slow, disktest.Stuck)}
	if f.Trouble != "" {
		f.Only, f.After = pick(a, "", "", "", "", "audit", "journal", "checkpoints"), pick(a, 0, 0, a.IntN(20))
	}
	a.setDisk(f)
}

func (a *author) business() {
	target, fuse := pick(a, targets...), a.fuse(6)
	if a.oneIn(2) {
		fuse = never
	}
	switch a.IntN(8) {
	case 0, 1, 2:
		a.breach(target, fuse)
	case 3, 4:
		a.command(rule.OpKill, target, fuse)
	case 5:
		a.command(rule.OpEnable, target, fuse)
	default:
		a.trade(1 + a.IntN(pick(a, 5, 1000)))
		fuse = never
	}
	if fuse != never {
		a.start(never)
	}
	if !a.oneIn(3) {
		a.sync()
	}
}

func (a *author) mishapInUse() {
	pick(a, a.loseRegion, a.loseRegion, a.loseRegion, a.deleteRunDir, a.deleteRunDir, a.backUp, a.deleteInUse)()
}

func (a *author) mishapAtRest() {
	pick(a, a.reboot, a.reboot, a.reboot, a.changeCapacity, a.changeCapacity, a.changeCapacity, a.changeLimits,
		a.loseRegion, a.loseRegion, a.deleteRunDir, a.loseFiles, a.backUp, a.loseRecords)()
}

func (a *author) start(fuse int) { a.add(func(w *world) { w.start(fuse) }, "start%s", dying(fuse)) }

func (a *author) stop(fuse int) { a.add(func(w *world) { w.stop(fuse) }, "SIGTERM%s", dying(fuse)) }

func (a *author) kill() { a.add((*world).kill, "kill the daemon") }

func (a *author) breach(target string, fuse int) {
	a.add(func(w *world) { w.breach(target, fuse) }, "%s breaches its limit%s", target, dying(fuse))
}

func (a *author) command(op rule.Op, target string, fuse int) {
	a.add(func(w *world) { w.command(op, target, fuse) }, "an operator gives %s %s%s", op, target, dying(fuse))
}

func (a *author) trade(n int) { a.add(func(w *world) { w.trade(n) }, "%s sends %d orders", bulk, n) }

func (a *author) sync() { a.add((*world).sync, "ask for all to be put on disk") }

func (a *author) setDisk(f disktest.Fault) {
	text := "the disk is sound"
	if f.Trouble != "" {
		text = fmt.Sprintf("the disk is %s, for paths with %q, after %d more changes", f.Trouble, f.Only, f.After)
	}
	a.add(func(w *world) { w.setDisk(f) }, "%s", text)
}

func (a *author) chance() float64 { return pick(a, 0, 0, 0.5, 0.9, 1) }

func (a *author) reboot() { a.losePower(a.chance()) }

func (a *author) losePower(chance float64) {
	a.add(func(w *world) { w.reboot(chance) }, "the power fails, and %v of what was not synced is kept", chance)
}

func (a *author) changeCapacity() {
	by := 1 + a.IntN(8)
	a.add(func(w *world) { w.setup.Capacity = 8 + (w.setup.Capacity-8+by)%16 }, "the capacity is changed")
}

func (a *author) changeLimits() { a.add((*world).writeLimits, "the limits file is changed") }

func (a *author) deleteRunDir() { a.add((*world).deleteRunDir, "the run directory is deleted") }

func (a *author) loseRegion() {
	region := pick(a, "seat-00", "seat-00", "seat-00", "seat-09", "leases", "annex", "table", "arena")
	if a.oneIn(2) {
		a.add(func(w *world) { w.deleteRegion(region) }, "%s is deleted", region)
	} else {
		a.add(func(w *world) { w.damageRegion(region) }, "%s is cut to nothing", region)
	}
}

func (a *author) loseFiles() {
	a.lose(pick(a, "checkpoints/", "checkpoints/", "journal/", "journal/", "evidence/", "state.json"), a.oneIn(2))
}

func (a *author) lose(prefix string, onlyNewest bool) {
	a.add(func(w *world) { w.loseFiles(prefix, onlyNewest) }, "%s is lost; only the newest file: %t", prefix, onlyNewest)
}

func (a *author) add(do func(*world), format string, args ...any) {
	a.steps = append(a.steps, step{fmt.Sprintf("%3d. ", len(a.steps)+1) + fmt.Sprintf(format, args...), do})
}

// fuse draws a moment, below n, at which the daemon is killed. Half the time there is none.
func (a *author) fuse(n int) int { return pick(a, never, a.IntN(n)) }

func dying(fuse int) string {
	if fuse == never {
		return ""
	}
	return fmt.Sprintf(", and the daemon is killed after %d moments", fuse)
}

func (a *author) oneIn(n int) bool { return a.IntN(n) == 0 }

func pick[T any](a *author, from ...T) T { return from[a.IntN(len(from))] }
