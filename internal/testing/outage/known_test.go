//go:build mwrpsim

package outage

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store/disk/disktest"
)

// This file has stories that are written out, for what chance seldom draws, and the planted bugs.

// written returns a story with the usual journal, whose syncs and checkpoints come only when they are asked for.
func written(plot func(*author)) story {
	a := &author{Rand: rand.New(rand.NewPCG(1, 0))}
	a.journal = config.Journal{Enabled: true, SegmentBytes: 1 << 20, SyncInterval: time.Hour, CheckpointInterval: time.Hour}
	plot(a)
	a.ending(false, 0)
	return a.story
}

func mustHold(t *testing.T, plot func(*author)) tally {
	t.Helper()
	seen := tally{}
	if told, err := play(written(plot), "", seen); err != nil {
		t.Fatalf("%v\n%s", err, told)
	}
	return seen
}

// atEachMoment plays a story with each fuse in turn, until its start is over before the fuse is.
func atEachMoment(t *testing.T, plot func(a *author, fuse int)) {
	t.Parallel()
	fuse := 0
	for mustHold(t, func(a *author) { plot(a, fuse) })["killed in a start"] > 0 {
		fuse++
	}
	if fuse == 0 {
		t.Fatal("no start was killed")
	}
}

func TestAFirstStartThatIsKilledLeavesNothingUnsynced(t *testing.T) {
	atEachMoment(t, func(a *author, fuse int) {
		a.start(fuse)
		a.start(never)
		a.command(rule.OpKill, "A", never)
		a.trade(5)
	})
}

func TestNewRegionsOnABrokenDiskOutliveAKill(t *testing.T) {
	atEachMoment(t, func(a *author, fuse int) {
		a.start(never)
		a.sync()
		a.setDisk(disktest.Fault{Trouble: disktest.BadSync})
		a.breach("G", never)
		a.trade(5)
		a.kill()
		a.changeCapacity()
		a.start(fuse)
	})
}

func TestALostIdentityCostsNoBlock(t *testing.T) {
	mustHold(t, func(a *author) {
		a.start(never)
		a.setDisk(disktest.Fault{Trouble: disktest.Broken})
		a.breach("A", never)
		a.lose("state.json", false)
	})
}

func TestAKillThatIsTornInTwoGetsItsTrigger(t *testing.T) {
	mustHold(t, func(a *author) {
		a.start(never)
		a.sync()
		a.setDisk(disktest.Fault{Trouble: disktest.Broken, Only: "journal"})
		a.command(rule.OpKill, "A", never)
		a.tearAndGoOn(`"kind":"trigger"`)
	})
}

func TestPlansWhoseRecordsAreTornApartAreAllRecorded(t *testing.T) {
	mustHold(t, func(a *author) {
		a.start(never)
		a.sync()
		a.setDisk(disktest.Fault{Trouble: disktest.Broken, Only: "journal"})
		a.trade(2)
		a.command(rule.OpKill, "A", never) // its answer comes when the records are on disk
		a.add(func(w *world) { w.enabled("A") }, "the kill is forgotten, since it is to be torn off")
		a.tearAndGoOn(`"count":"contracts-complex"`)
	})
}

// tearAndGoOn cuts the audit log off where it first has some text, and starts a daemon from the disk.
func (a *author) tearAndGoOn(text string) {
	a.add(func(w *world) {
		w.changeFiles(func(image disktest.Image) {
			whole, _, found := bytes.Cut(image[auditLog], []byte(text))
			if !found {
				w.failf("test: the audit log has no %s to tear", text)
			}
			image[auditLog] = whole
		})
		clear(w.triggers) // as if the daemon had not vouched for them
	}, "the audit log ends at %s", text)
	a.deleteRunDir()
	a.setDisk(disktest.Fault{})
	a.start(never)
	a.breach("B", never)
}

func TestPlantedBugsAreCaught(t *testing.T) {
	for bug, symptom := range map[string]string{
		"forget-arena": "said that the block was on disk: false", // new regions are filled from the disk alone
		"quiet-stop":   "said that the block was on disk: true",  // a stop exits 0 whatever the disk says
	} {
		const enough = 2000
		caught := ""
		playAll(bug, upTo(enough), func(seed uint64, _ string, err error) bool {
			if strings.HasPrefix(err.Error(), "open") && strings.HasSuffix(err.Error(), symptom) {
				caught = fmt.Sprintf("%s, seed %d: %v", bug, seed, err)
			}
			return caught == ""
		})
		if caught == "" {
			t.Errorf("%d seeds did not catch the planted bug %q", enough, bug)
		}
		t.Log(caught)
	}
}
