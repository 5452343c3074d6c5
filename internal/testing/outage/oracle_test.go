//go:build mwrpsim

package outage

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/history"
)

// An oracle knows what has been seen, and what the daemon has said of it. It goes by nothing
// else, so its judgement holds however the daemon's threads happen to be scheduled.
//
// What has been seen must stay. It is excused only if the memory is lost, and the daemon
// has not said that it is on disk, or the story has since taken it off the disk.
type oracle struct {
	blocks   map[string]*fact // by unit
	triggers map[uint64]*fact // by ID

	// The bulk unit's count is from least to most, and at least onDisk if the memory is lost.
	least, most, onDisk, everAccepted uint64

	memoryLost  bool // the next daemon cannot go on from the run directory
	eventsLost  bool // the story has taken some file from the state directory
	recordsLost bool // and among them lines of the audit log
	// torn says that a power loss has kept only part of what was not synced. It may have kept a record without those before it, which are then a gap.
	torn bool
	// unsure says that what the next look finds anew may be an old fact, whose record the story has erased.
	unsure bool
}

// A fact is a block or a trigger that has been seen.
type fact struct {
	what   string // tells one trigger from another
	onDisk bool   // the daemon has said so
	// erased says that the story may have removed its record. Then only a checkpoint can put it on disk again.
	erased bool
}

func newOracle() oracle { return oracle{blocks: map[string]*fact{}, triggers: map[uint64]*fact{}} }

func (o *oracle) facts() []*fact {
	return slices.AppendSeq(slices.Collect(maps.Values(o.blocks)), maps.Values(o.triggers))
}

func (o *oracle) accepted(unit string) {
	if unit == bulk {
		o.most++
		o.everAccepted++
	}
}

func (o *oracle) blocked(unit string) {
	if o.blocks[unit] == nil {
		o.blocks[unit] = &fact{}
	}
}

func (o *oracle) killed(target string) {
	for _, unit := range unitsOf[target] {
		o.blocked(unit)
	}
}

func (o *oracle) enabled(target string) {
	for _, unit := range unitsOf[target] {
		delete(o.blocks, unit)
	}
}

func (o *oracle) recordsAreOnDisk() {
	for _, f := range o.facts() {
		f.onDisk = f.onDisk || !f.erased
	}
}

func (w *world) eventsAreOnDisk() {
	if w.setup.Journal.Enabled && !w.eventsLost {
		w.onDisk = w.least
	}
}

func (o *oracle) stoppedCleanly() {
	o.onDisk = o.least
	for _, f := range o.facts() {
		f.onDisk = true
	}
}

func (o *oracle) loseMemory() { o.memoryLost = true }

// loseEvents is for the loss of a journal or a checkpoint, which may be the only copy of a count or of an erased fact.
func (o *oracle) loseEvents() {
	o.eventsLost, o.onDisk = true, 0
	for _, f := range o.facts() {
		f.onDisk = f.onDisk && !f.erased
	}
}

// mayRefuse reports whether a record may be nowhere. A daemon does not start without it.
func (o *oracle) mayRefuse() bool { return o.recordsLost && o.memoryLost }

// starting excuses what was only in a memory that has been lost.
func (w *world) starting() {
	if !w.memoryLost {
		return
	}
	// A daemon may have saved its memory after all, and then what is excused here comes back.
	w.unsure = w.unsure || slices.ContainsFunc(w.facts(), func(f *fact) bool { return f.erased && !f.onDisk })
	before := len(w.blocks)
	maps.DeleteFunc(w.blocks, func(_ string, f *fact) bool { return !f.onDisk })
	maps.DeleteFunc(w.triggers, func(_ uint64, f *fact) bool { return !f.onDisk })
	w.least, w.most = w.onDisk, w.everAccepted
	w.seen["block excused"] += before - len(w.blocks)
	w.seen["block that must come from the disk"] += len(w.blocks)
}

func (w *world) started() {
	w.memoryLost = false
	for _, f := range w.blocks {
		if !f.onDisk {
			w.seen["block that must come from memory"]++
		}
	}
}

// look holds the daemon's status against what has been seen, and adds what is new.
func (w *world) look() {
	var s *status.Status
	if !w.until("read the status", func() error {
		r, err := status.Open(w.setup.RunDir)
		if err != nil {
			return err
		}
		s = r.Status()
		if s.Daemon.Health != status.Serving {
			err = errNotYet
		}
		return errors.Join(err, r.Close())
	}) {
		return
	}
	known := w.facts()
	for _, target := range targets {
		for _, name := range unitsOf[target] {
			w.judgeUnit(name, s.Units[name])
		}
	}
	for _, f := range w.facts() {
		f.erased = f.erased || w.unsure && !slices.Contains(known, f)
	}
	w.unsure = false
	counts := map[rule.Count]uint64{}
	for _, c := range s.Programs[bulk].Counts {
		counts[c.Count] = c.Value
	}
	switch count := counts[rule.OrdersSimple]; {
	case counts[rule.Notional] != price*counts[rule.Trades] || counts[rule.Trades] > w.everAccepted:
		w.failf("apart: %s has %d trades worth %d, from %d fills", bulk, counts[rule.Trades], counts[rule.Notional], w.everAccepted)
	case count < w.least:
		w.failf("lost: %s has a count of %d, and had %d", bulk, count, w.least)
	case count > w.most:
		w.failf("twice: %s has a count of %d, from %d orders", bulk, count, w.most)
	default:
		w.least, w.most = count, count
	}
	w.note("blocked: %v; count: %d", slices.Sorted(maps.Keys(w.blocks)), w.least)
}

func (w *world) judgeUnit(name string, u *status.Unit) {
	switch {
	case u == nil:
		w.failf("lost: the daemon does not know %s", name)
	case u.State == rule.Open && w.blocks[name] != nil:
		w.failf("open: %s was blocked, and is open with no enable; the daemon had said that the block was on disk: %t", name, w.blocks[name].onDisk)
	case u.State != rule.Open:
		w.blocked(name)
		if u.Cause != nil && u.Cause.Trigger != 0 {
			w.judgeTrigger(u.Cause.Trigger, describe(u.Program, u.Cause.Count))
			if w.triggers[u.Cause.Trigger] == nil {
				w.triggers[u.Cause.Trigger] = &fact{what: describe(u.Program, u.Cause.Count)}
				w.seen["trigger"]++
				w.seen[fmt.Sprint("trigger of ", u.Cause.Count)]++
			}
		}
	}
}

func describe(program string, count rule.Count) string { return fmt.Sprint(program, " ", count) }

func (w *world) judgeTrigger(id uint64, what string) {
	if known := w.triggers[id]; known != nil && known.what != what {
		w.failf("reused: trigger %d was %s, and now is %s", id, known.what, what)
	}
}

// probe sends an order for each blocked unit, through whatever gate the engine has. No daemon need be serving it.
func (w *world) probe() {
	for _, name := range slices.Sorted(maps.Keys(w.blocks)) {
		if w.gate != nil && w.order(name) == engine.Accepted {
			w.failf("open: %s is blocked, and the gate accepted its order", name)
		}
	}
}

// checkAuditLog reads the whole log, as mwrpctl would, once the daemon has said that all is on disk.
func (w *world) checkAuditLog() {
	// A daemon with no record to write takes a moment to notice that the log was deleted.
	path := store.Dir(w.setup.StateDir).Audit()
	w.until("find the audit log", func() error { _, err := os.Stat(path); return err })
	if w.recordsLost && w.troubled { // a mend that the disk refused is tried again after a pause
		if !w.until("mend the audit log", func() error {
			if _, err := audit.Check(path, nil); err != nil && !failing(w.disk) {
				return err
			}
			return nil
		}) || failing(w.disk) {
			return
		}
	}
	recorded, planned, gap := map[uint64]bool{}, map[rule.Command]bool{}, false
	err := audit.Each(path, 1, audit.Filter{}, func(r *record.Record) error {
		gap = gap || r.Kind == record.KindGap
		if r.Kind == record.KindPlanned {
			if planned[*r.Command] {
				w.failf("twice: a planned limit took effect again in record %d", r.Seq)
			}
			planned[*r.Command] = true
			w.seen["planned limit"]++
		}
		if r.Kind == record.KindTrigger {
			if recorded[r.Trigger.ID] {
				w.failf("reused: the audit log has two triggers numbered %d", r.Trigger.ID)
			}
			recorded[r.Trigger.ID] = true
			w.judgeTrigger(r.Trigger.ID, describe(r.Trigger.Program, r.Trigger.Count))
		}
		return nil
	})
	if err != nil {
		w.failf("unreadable: %v", err)
	}
	for id, f := range w.triggers {
		if !recorded[id] && (!gap || !w.recordsLost) {
			w.failf("lost: trigger %d, %s, is not in the audit log", id, f.what)
		}
	}
	w.seen["audit log read"]++
}

// verify is mwrpctl verify, which has nothing to find unless the story has taken files away.
func (w *world) verify() {
	if w.eventsLost {
		return
	}
	report, err := history.Verify(store.Dir(w.setup.StateDir))
	if err == nil && w.torn && len(report.Gaps) > 0 { // checkAuditLog has found every trigger that was vouched for
		var accepted []uint64
		for _, gap := range report.Gaps {
			accepted = append(accepted, gap.From)
		}
		report, err = history.Verify(store.Dir(w.setup.StateDir), accepted...)
	}
	if err != nil {
		w.failf("unreadable: %v", err)
	}
	if report.Problem != nil {
		w.failf("unreadable: verify says: %v", report.Problem)
	}
	w.seen["verified"]++
}
