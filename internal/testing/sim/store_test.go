//go:build mwrpsim

package sim

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/audit"
	device "github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/disk/disktest"
	"github.com/mwrp/mwrp/internal/store/journal"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// A recorder is the real store, over a file system that fails. It drains the arena's queues
// in place of the list, and the oracle is given only what its files hold after a power loss.
//
// It runs the store's last flush again and again, because that alone takes
// no threads and no timers, and so the seed still decides everything.
type recorder struct {
	*world
	root  string
	fs    *disktest.FS
	cfg   config.Journal
	store *store.Store

	offered  checkpoint // it is seldom the last, so a recovery has a journal to replay
	flushing bool
	dead     bool // it has failed or was killed with the daemon, so nothing more that it does has any effect
}

func newRecorder(w *world) *recorder {
	root, err := launch.TempRunDir()
	w.must(err)
	r := &recorder{world: w, root: root, fs: disktest.New(root), cfg: config.Journal{Enabled: true, SegmentBytes: pick[int64](w, 1<<10, 1<<20)}}
	device.Device = r.change
	return r
}

func (r *recorder) dir() store.Dir { return store.Dir(filepath.Join(r.root, "state")) }

// change lets the other processes run before each change to the disk.
func (r *recorder) change(op *device.Op) error {
	if r.flushing && r.current == r.disk.process {
		r.pause()
	}
	if r.dead {
		op.Size = 0
		return syscall.EINTR
	}
	return r.fs.Do(op, nil)
}

func (r *recorder) close() (err error) {
	if r.store != nil {
		err, r.store = r.store.Close(), nil
	}
	return err
}

// open opens the store anew, as a restart does.
func (r *recorder) open() {
	r.must(r.close())
	r.fs.Set(disktest.Fault{})
	r.dead = false
	opened, err := store.Open(string(r.dir()), r.cfg, -1)
	r.must(err)
	r.store = opened
}

func (r *recorder) remove() error {
	device.Device = nil
	return errors.Join(r.close(), r.fs.Close(), os.RemoveAll(r.root))
}

// drain is the disk's process.
func (r *recorder) drain() {
	ended, end := context.WithCancel(context.Background())
	end()
	r.offered = r.disk.checkpoints[0]
	for {
		if r.dead {
			r.open()
		}
		last := r.daemon.idle
		if r.oneIn(3) {
			r.offered = r.disk.checkpoints[max(0, len(r.disk.checkpoints)-2)]
		}
		trouble := pick(r.world, "", "", "", disktest.Full, disktest.Broken, disktest.BadSync)
		r.fs.Set(disktest.Fault{Trouble: trouble, After: r.rng.IntN(12)})
		r.flushing = true
		err := r.store.Record(ended, r)
		r.flushing = false
		r.logf("the store has flushed, with trouble %q: %v", trouble, err)
		switch {
		case r.dead:
			r.seen["store killed"]++
		case err == nil && last:
			return
		case err != nil && trouble == "":
			r.failf("lost: the store fails on a sound disk: %v", err)
		case err != nil:
			r.seen["store failed: "+string(trouble)]++
			r.dead = true // a last flush that fails is the end of a store
		}
		r.disk.process.wakeAt = r.tick + r.rng.Int64N(10_000)
		r.pause()
	}
}

// readBack cuts the power, and fills the disk's lists with what this life has left in the files.
func (r *recorder) readBack() {
	r.must(r.close())
	r.fs.LosePower(r.rng, pick(r.world, 0, 0.5))
	r.open()
	d := &r.disk
	events := journal.NewReader(r.dir().Journal(), journal.Cursor{Position: d.position, Seq: d.seq})
	for {
		item, err := events.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		r.must(err)
		if item.Kind == journal.Gap {
			r.failf("lost: the journal has a gap from %v to %v: %s", item.From, item.To, item.Reason)
		}
		d.events, d.position = append(d.events, item.Events...), item.To.Position
	}
	r.must(events.Close())
	r.must(audit.Each(r.dir().Audit(), d.seq+1, audit.Filter{}, func(line *record.Record) error {
		d.records, d.seq = append(d.records, *line), line.Seq
		return nil
	}))
	if d.position != r.Arena.Position || d.seq != r.Arena.RecordSeq {
		r.failf("lost: the files end at event %d and record %d, and the daemon at %d and %d", d.position, d.seq, r.Arena.Position, r.Arena.RecordSeq)
	}
}

// recover replays the files. That must come to the state that the daemon had at its end.
func (r *recorder) recover() checkpoint {
	m, err := rule.New(rule.Capacity{Units: heap.Units, PoolBytes: 512 << 10}, r.settings.Policy, zone.Load)
	r.must(err)
	saved, err := r.store.Recover(m)
	r.must(err)
	last := r.disk.checkpoints[len(r.disk.checkpoints)-1]
	for k, e := range r.engines {
		// A kill in a flood of repeats may have no record, so the files do not know its number.
		if slices.ContainsFunc(e.kills, func(kill sentKill) bool { return kill.seq == last.seats[k].Seq && !kill.recorded }) {
			last.seats[k].Seq = min(last.seats[k].Seq, saved.Seats[k].Seq)
		}
	}
	if saved.Seats != last.seats || saved.Seq != last.seq {
		r.failf("wrong: the engines come back as %+v at record %d, and were %+v at %d", saved.Seats, saved.Seq, last.seats, last.seq)
	}
	c := checkpoint{saved.Position, saved.Seq, saved.Seats, m.Dump(nil)}
	r.oracle.sameState(c.dump)
	r.seen["recovered from the store"]++
	return c
}

// The recorder is the store's source too.

func (r *recorder) Position() uint64 { return atomic.LoadUint64(&r.Arena.Position) }

func (r *recorder) Events(from uint64, buf []rule.Event) (uint64, int) {
	return r.Arena.Events.Get(from, buf)
}

func (r *recorder) Records(after uint64, limit int) []record.Record {
	return r.Arena.Records.Get(after, limit, time.UTC)
}

func (r *recorder) Release(seq uint64) {
	if !r.dead {
		r.Arena.Records.Release(seq)
	}
}

func (r *recorder) Checkpoint() (*store.Checkpoint, error) {
	return &store.Checkpoint{Position: r.offered.position, Seq: r.offered.seq, Seats: r.offered.seats, Rule: r.offered.dump}, nil
}

func (r *recorder) Alarm(name, detail string) {
	if name != store.AlarmDisk && detail != "" && !r.dead {
		r.failf("lost: the store raises %s: %s", name, detail)
	}
}
