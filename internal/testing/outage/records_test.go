//go:build mwrpsim

package outage

import (
	"bytes"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/disk/disktest"
)

// This file has the mishaps that take records from the audit log, or files from under a running daemon.

func (a *author) loseRecords() {
	from := a.Float64()
	switch a.IntN(5) {
	case 0:
		a.add(func(w *world) { w.loseLines(from, from) }, "the audit log loses a line, %.2f of the way through", from)
	case 1:
		a.add(func(w *world) { w.loseLines(from, 1) }, "the audit log loses its end, from %.2f of the way through", from)
	case 2:
		a.add((*world).loseState, "the whole state directory is lost")
	default:
		a.add((*world).restore, "the backup is restored")
	}
}

func (a *author) deleteInUse() {
	name := pick(a, "audit.jsonl", "journal", "checkpoints")
	a.add(func(w *world) { w.deleteInUse(name) }, "%s is deleted from the state directory", name)
}

func (a *author) backUp() { a.add((*world).backUp, "the state directory is backed up") }

// loseLines removes the audit log's lines from one share of the way through it to another.
func (w *world) loseLines(from, to float64) {
	w.changeFiles(func(image disktest.Image) {
		if lines := slices.Collect(bytes.Lines(image[auditLog])); len(lines) > 0 {
			first := int(from * float64(len(lines)))
			image[auditLog] = bytes.Join(slices.Delete(lines, first, max(first+1, int(to*float64(len(lines))))), nil)
		}
	})
	w.loseRecords()
}

func (w *world) loseState() {
	w.changeFiles(func(image disktest.Image) { clear(image) })
	w.backup = nil // it would be of another history, if the memory is lost too
	w.loseRecords()
}

// deleteInUse removes a file or a folder of the state directory, though a daemon may be writing to it.
func (w *world) deleteInUse(name string) {
	w.remove(filepath.Join(w.setup.StateDir, name))
	if "state/"+name == auditLog {
		w.loseRecords()
	}
	w.loseEvents()
}

func (w *world) backUp() { w.backup = w.disk.Copy() }

// restore puts the backup's files in place of the state directory, and tells the daemon nothing.
func (w *world) restore() {
	if w.backup["state/state.json"] == nil {
		return // there was nothing to back up
	}
	w.kill()
	w.disk.Restore(w.backup)
	w.seen["backup restored"]++
	w.loseRecords()
}

func (o *oracle) loseRecords() {
	o.recordsLost, o.unsure = true, true
	for _, f := range o.facts() {
		f.erased = true
	}
	o.loseEvents()
}

func TestAKillAfterAGapTakesNoOtherTriggersID(t *testing.T) {
	mustHold(t, func(a *author) {
		a.start(never)
		a.sync()
		a.backUp()
		a.breach("G", never)
		a.sync()
		a.setDisk(disktest.Fault{Trouble: disktest.Broken, Only: "checkpoints"})
		a.add((*world).restore, "the backup is restored")
		a.start(never)
		a.command(rule.OpKill, "G", never)
		a.breach("C", never)
		a.sync()
		a.losePower(0)
	})
}
