package daemon

import (
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/store"
)

// A source shows the daemon's queues to the recorder. Once the table is damaged
// it shows nothing new, so that no garbage reaches the disk.
type source struct {
	*daemon
	stateID  [16]byte
	position atomic.Uint64

	copying  sync.Mutex
	snapshot *loop.Snapshot
}

func newSource(d *daemon) *source { return &source{daemon: d, stateID: d.store.ID()} }

// read runs f, and reports whether the table and both ends of the arena were still whole afterwards.
// The recorder calls it at each poll, so unlike tableIntact it makes no system call.
func (s *source) read(f func()) (whole bool) {
	_ = catchFault(func() {
		f()
		whole = s.table.ID == s.id && layout.SideTable(s.bytes(s.arenaFile)) == s.id && s.arena.StateID == s.stateID
	})
	return whole
}

func (s *source) Position() uint64 {
	var position uint64
	if s.read(func() { position = atomic.LoadUint64(&s.arena.Position) }) {
		s.position.Store(position)
		return position
	}
	return s.position.Load()
}

func (s *source) Events(from uint64, buf []rule.Event) (start uint64, n int) {
	whole := s.read(func() {
		start, n = s.arena.Events.Get(from, buf)
		atomic.StoreUint64(&s.arena.Taken, start+uint64(n))
	})
	if !whole {
		return from, 0
	}
	return start, n
}

func (s *source) Records(after uint64, limit int) (records []record.Record) {
	if !s.read(func() { records = s.arena.Records.Get(after, limit, time.UTC) }) || len(records) == 0 {
		return nil
	}
	// The zone is read after the records, so it is not older than the last of them. The rule has loaded it, so this cannot fail.
	if location, err := zone.Load(s.loop.Health().Zone()); err == nil {
		for i := range records {
			records[i].Time = records[i].Time.In(location)
		}
	}
	return records
}

// Idle lets the recorder poll less often, since the hot thread will wake it.
func (s *source) Idle() bool { return s.hot.idle.Load() }

// KeepClear keeps one of the recorder's jobs from taking the hot thread's core. The kernel
// would put it there whenever the others are busy, unless that core is isolated.
func (s *source) KeepClear() {
	if spins(s.CPU) {
		sched.Avoid(s.CPU)
	}
}

func (s *source) Release(seq uint64) { s.read(func() { s.arena.Records.Release(seq) }) }

func (s *source) Checkpoint() (*store.Checkpoint, error) {
	s.copying.Lock()
	defer s.copying.Unlock()
	if s.snapshot == nil && !s.read(func() { s.snapshot = s.loop.NewSnapshot() }) {
		return nil, errTableDamaged
	}
	snap := s.snapshot
	if err := s.hot.do(func() { s.loop.Freeze(snap) }); err != nil {
		return nil, err
	}
	whole := s.read(snap.Copy)
	if err := s.hot.do(s.loop.Thaw); err != nil || !whole {
		return nil, errTableDamaged
	}
	var dump []byte
	var ok bool
	if !s.read(func() { dump, ok = snap.Dump() }) {
		return nil, errTableDamaged
	}
	if !ok {
		return nil, errors.New("the state changed too fast to be copied")
	}
	return &store.Checkpoint{Position: snap.Position, Seq: snap.Seq, Tables: snap.Tables, Seats: snap.Seats, Away: snap.Away, Reach: snap.Reach, Rule: dump}, nil
}

func (s *source) Alarm(name, detail string) { s.read(func() { s.alarms.set(name, detail) }) }
