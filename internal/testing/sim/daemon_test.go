//go:build mwrpsim

package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// A period runs from one tick to another.
type period struct{ from, to int64 }

func (p period) overlaps(q period) bool { return p.from <= q.to && q.from <= p.to }

// An attempt is a command that the daemon began. If it was killed meanwhile, the
// attempt lasts until its successor is serving.
type attempt struct {
	period
	command rule.Command
}

// A limbo is a flag that a daemon raised, and was killed before it committed.
type limbo struct {
	period
	unit uint32
}

type daemon struct {
	process   *process
	loop      *loop.Loop // nil while it is down
	roundAt   int64      // when the present round began; 0 between rounds
	attempts  []attempt
	limbos    []limbo
	straddles []straddle
	idle      bool // it has nothing more to record
}

// A checkpoint is a snapshot that was copied while the loop ran.
type checkpoint struct {
	position, seq uint64
	seats         [layout.Seats]record.EngineState
	dump          []byte
}

// A disk holds what was drained from the arena's queues in this life.
type disk struct {
	process       *process
	position, seq uint64
	events        []rule.Event
	records       []record.Record
	checkpoints   []checkpoint
}

// boot makes a new run directory: at first from the settings, and after a reboot
// from the last checkpoint.
func (w *world) boot(life int) {
	var err error
	w.Regions, err = heap.New(w.ringSlots, w.settings.Policy, func(m *rule.Machine, ledger *arena.Ledger) error {
		if life == 0 {
			_, err := m.Do(&rule.Command{Op: rule.OpSettings, Settings: &w.settings})
			return err
		}
		w.seen["reboot"]++
		saved := w.disk.checkpoints[len(w.disk.checkpoints)-1]
		ledger.Records = saved.seq
		for k, s := range saved.seats {
			seat := &ledger.Seats[k]
			seat.Name.Set(s.Name)
			seat.Seq, seat.Arrival, seat.Acked = s.Seq, s.Arrival, s.Acked
		}
		return m.Restore(saved.dump)
	})
	w.must(err)
	if w.oneIn(2) {
		w.StartAt(-w.rng.Uint64N(40))
	}
	w.listener = listener{next: 1}
	w.daemon = daemon{process: w.spawn(&process{name: "daemon", main: w.serve, killed: w.daemonKilled})}
	w.disk = disk{position: w.disk.position, seq: w.disk.seq, process: w.spawn(&process{name: "disk", main: w.record})}
	w.start() // a table is not found until its first daemon has published it
	if w.files != nil {
		w.snapshot(0) // no record has the first settings
		w.disk.process.main = w.files.drain
	}
	w.daemon.loop = nil
	for k := range w.engineCount {
		if life == 0 {
			w.engines = append(w.engines, newEngine(w, k))
		}
		w.engines[k].boot()
	}
}

func (w *world) start() {
	clock := func() (wall, monotonic int64) { return w.opening + w.tick*tickTime, w.tick*tickTime + 1 }
	before := w.Table.Seats
	l, err := w.Start(loop.Options{Clock: clock, EventClock: w.windows, Journal: true})
	w.must(err)
	for k := range before {
		if back := int64(before[k].Cursor - w.Table.Seats[k].Cursor); back > 0 && before[k].Cursor != 0 {
			w.failf("lost: seat %d was given back %d slots that a restart has to read again", k, back)
		}
	}
	d := &w.daemon
	d.loop = l
	for i := range d.attempts {
		d.attempts[i].to = min(d.attempts[i].to, w.tick)
	}
	for i := range d.limbos {
		d.limbos[i].to = min(d.limbos[i].to, w.tick)
	}
	w.logf("daemon is serving")
}

// serve is the hot thread.
func (w *world) serve() {
	w.start()
	d := &w.daemon
	for slices.ContainsFunc(w.engines, func(e *engine) bool { return !e.process.done }) {
		d.roundAt = w.tick
		n := d.loop.Step()
		d.roundAt = 0
		if n == 0 || w.oneIn(4) {
			d.roundAt = w.tick // housekeeping may drain the rings
			settled := w.countedStraddles()
			d.loop.Housekeep(pick(w, 1, 100))
			for _, i := range settled {
				d.straddles[i].to = w.tick
			}
			d.roundAt = 0
			w.pause()
		}
		if w.finished() {
			continue
		}
		d.roundAt = w.tick
		if w.oneIn(w.commandEvery) {
			w.operate()
		}
		if e := pick(w, w.engines...); e.process.next == nil && w.oneIn(4) {
			w.detach(e)
		}
		d.roundAt = 0
		if w.oneIn(150) {
			w.snapshot(3)
		}
	}
	d.loop.Housekeep(1)
	w.snapshot(0)
	d.idle = true
}

func (w *world) operate() {
	d, c := &w.daemon, w.drawCommand()
	r := record.Record{Command: &c}
	if w.files != nil && c.Op == rule.OpSettings {
		digest, err := w.files.store.SaveSettings(c.Settings)
		if err != nil {
			return // the daemon refuses what it cannot record
		}
		r.Settings = digest
	}
	c.Seq = uint64(len(d.attempts) + 1) // which finds the attempt again from its record
	d.attempts = append(d.attempts, attempt{period{w.tick, never}, c})
	w.logf("operator: %s %s %s %+v %+v", c.Op, c.Target, c.Count, c.Limit, c.Settings)
	err := w.give(r)
	w.logf("operator is answered: %v", err)
	d.attempts[c.Seq-1].to = w.tick
}

// give carries out a command as the daemon would. Every other kill names the target of the command before it too, as a firm's kill names several.
func (w *world) give(r record.Record) (err error) {
	d, c := &w.daemon, r.Command
	if c.Op != rule.OpKill {
		_, err = d.loop.Do(r)
		return err
	}
	targets := []string{c.Target}
	if c.Seq%2 == 0 {
		targets = append(targets, cmp.Or(d.attempts[c.Seq-2].command.Target, c.Target))
	}
	results, err := d.loop.Kill(r, targets)
	if len(results) > 1 && results[0].Trigger != 0 && results[1].Trigger != 0 {
		w.seen["kill of several targets"]++
	}
	return err
}

// detach holds a dead engine's lock, as the daemon's watcher does.
func (w *world) detach(e *engine) {
	w.logf("%s is detached", e.name)
	w.seen["detach"]++
	e.locked = true
	w.daemon.loop.Detach(e.index)
	e.locked = false
}

// snapshot takes a checkpoint, with so many rounds before the copy and after it.
func (w *world) snapshot(rounds int) {
	l := w.daemon.loop
	s := l.NewSnapshot()
	l.Freeze(s)
	for i := range 2*rounds + 1 {
		if i == rounds {
			s.Copy()
			continue
		}
		w.daemon.roundAt = w.tick
		l.Step()
		w.pause()
	}
	l.Thaw()
	if dump, ok := s.Dump(); ok {
		w.disk.checkpoints = append(w.disk.checkpoints, checkpoint{s.Position, s.Seq, s.Seats, dump})
	}
}

func (w *world) daemonKilled() {
	d := &w.daemon
	w.seen["daemon killed"]++
	if w.files != nil {
		w.files.dead = true
	}
	if d.roundAt != 0 {
		w.seen["daemon killed inside a round"]++
	}
	view := rule.NewView(w.Arena.Rule, w.Arena.Sizes.Capacity)
	for u := uint32(1); u <= view.Units(); u++ {
		if w.Table.Flags[u]&(layout.FlagState|layout.FlagNoQuotes) != 0 && d.roundAt != 0 {
			d.limbos = append(d.limbos, limbo{period{d.roundAt, never}, u})
		}
	}
	for p := uint32(1); d.loop != nil && d.roundAt == 0 && p <= view.Programs(); p++ {
		for k := range layout.Counts {
			if at := (rule.Place{Program: p, Counter: rule.Counter(k)}); d.loop.View().Total(at) != *w.Table.Total(p, k) && int64(w.Table.Programs[p].Ceilings[k]-*w.Table.Total(p, k)) < rule.Endless/2 {
				w.seen["daemon killed with a total ahead"]++
			}
		}
	}
	d.loop, d.roundAt = nil, 0
	for _, e := range w.engines {
		e.locked = false
	}
}

// record is the threads that drain the queues. They fall behind, and release
// records later still.
func (w *world) record() {
	d, buf := &w.disk, make([]rule.Event, 64)
	for {
		idle := w.daemon.idle
		start, n := w.Arena.Events.Get(d.position, buf)
		if start != d.position {
			w.failf("lost: the journal's queue went from event %d to %d", d.position, start)
		}
		d.events, d.position = append(d.events, buf[:n]...), start+uint64(n)
		records := w.Arena.Records.Get(d.seq, 16, time.UTC)
		for _, r := range records {
			d.seq++
			if r.Seq != d.seq || r.Kind == record.KindAlarmRaised {
				w.failf("lost: record %d is %+v", d.seq, r)
			}
		}
		d.records = append(d.records, records...)
		if w.oneIn(2) {
			w.Arena.Records.Release(d.seq)
		}
		if n+len(records) == 0 {
			if idle {
				return
			}
			d.process.wakeAt = w.tick + w.rng.Int64N(3000)
		}
		w.pause()
	}
}
