package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/index"
)

// Tallies outlive a daemon, and go on rising without one. So the account of them is a file
// of the run directory, which lasts as long as the seats do, and needs no sync.

func (d *daemon) accountPath() string { return filepath.Join(d.dir.Path, "rejections") }

// describeStart takes up the account of rejections, and describes a start whose state came from there.
func (d *daemon) describeStart(from string) *record.Daemon {
	start := d.describe(from)
	start.Tallies = record.TalliesNew
	handedOver := d.rejections != nil
	if kept := d.openRejections(); kept || handedOver {
		start.Tallies = record.TalliesKept
	}
	return start
}

// handOverRejections records the last tallies of regions that have been retired. It leaves the daemon a book only if none is lost.
func (d *daemon) handOverRejections() {
	kept := d.openRejections()
	if err := d.rejections.close(); err != nil || !kept {
		d.rejections = nil
	}
}

// openRejections makes the book of the present regions, and reports whether it goes on from the last daemon's.
func (d *daemon) openRejections() (kept bool) {
	b := &rejectionBook{daemon: d, position: d.arena.Position}
	d.rejections = b
	_ = catchFault(func() { // the watcher finds any damage
		err := b.load()
		kept = err == nil
		if !kept {
			b.begin()
		}
		if !kept && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, errOtherTallies) {
			d.Log.Warn("rejections that the last daemon did not record are lost", "path", d.accountPath(), "cause", err)
		}
		b.save()
	})
	return kept
}

var errOtherTallies = errors.New("it belongs to other regions")

func (b *rejectionBook) load() error {
	if info, err := os.Lstat(b.accountPath()); err == nil && !info.Mode().IsRegular() {
		return errAccountDamaged
	}
	content, err := os.ReadFile(b.accountPath())
	if err != nil {
		return err
	}
	b.rejectionAccount, err = decodeAccount(content, uint64(b.loop.View().Units()))
	if err != nil {
		return err
	} else if b.regions != b.id {
		return errOtherTallies
	}
	if err := b.settleRecorded(); err != nil {
		return err
	}
	for k, seat := range b.seats {
		if atomic.LoadUint64(&seat.Session) == 0 && (len(b.read[k]) > 0 || b.lostSeat) { // this start has made it anew
			b.note(b.lookedAt, b.startTime())
			b.read[k], b.incomplete = nil, true
		}
		b.totals[k] = sumOf(b.read[k])
	}
	if !b.owes() && b.risenSeats() == 0 { // none came while there was no daemon, so later ones have a known date
		b.lookedAt, b.paused = b.startTime(), true
	}
	return nil
}

func sumOf(units []rejectionTally) (sum rejectionTally) {
	for _, t := range units {
		for reason, n := range t {
			sum[reason] += n
		}
	}
	return sum
}

// settleRecorded finds the records that the last daemon made after it saved the account.
func (b *rejectionBook) settleRecorded() error {
	if !b.owes() {
		return nil
	}
	take := func(r *record.Record) error {
		if r.Kind == record.KindRejections {
			b.settle(len(r.Rejections.Units))
		}
		b.seq = max(b.seq, r.Seq)
		return nil
	}
	lacking := func(h audit.Hole) error { return fmt.Errorf("cannot tell which of them are on record: %v", h) }
	log, err := store.Dir(b.StateDir).OpenLog()
	if err != nil {
		return err
	}
	defer log.Close()
	q := index.Query{Filter: audit.Filter{Kinds: []record.Kind{record.KindRejections}}, From: b.seq + 1}
	if err := log.Each(q, take, lacking); err != nil {
		return err
	}
	for _, r := range b.arena.Records.Get(b.seq, math.MaxInt, time.UTC) {
		_ = take(&r) // it never fails
	}
	return nil
}

// begin starts an account from the tallies as they are. Nobody knows whether those are on record, or when they came.
func (b *rejectionBook) begin() {
	b.rejectionAccount, b.paused = rejectionAccount{regions: b.id, lookedAt: b.startTime()}, true
	for k, seat := range b.seats {
		if loadTally(&seat.Rejected) != (rejectionTally{}) {
			b.readChanges(k)
		}
	}
}

// startTime is present, for a start that must not count events before it is on record.
func (b *rejectionBook) startTime() int64 {
	if b.EventClock {
		return b.loop.View().Wall()
	}
	return time.Now().UnixNano()
}

// save writes the account. If it cannot, it removes the last one, from which the next daemon would record some rejections twice.
func (b *rejectionBook) save() {
	if !b.file.Linked() { // no daemon will find these tallies, and the directory may be another's by now
		return
	}
	b.seq = atomic.LoadUint64(&b.arena.RecordSeq)
	b.encoded = b.encode(b.encoded[:0])
	path := b.accountPath()
	err := os.WriteFile(path+".new", b.encoded, 0o600)
	if err == nil {
		err = os.Rename(path+".new", path)
	}
	if err != nil {
		_, _ = os.Remove(path+".new"), os.Remove(path) // neither need be there
	}
	if err != nil && !b.unsaved {
		b.Log.Error("cannot save the account of rejections, so a restart would lose those that are not yet on record", "cause", err)
	}
	b.unsaved = err != nil
}
