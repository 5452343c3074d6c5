package store

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/store/journal"
)

// reservedBytes is kept for triggers and kills, which cannot be refused.
const reservedBytes = 1 << 20

// The recorder's jobs, most important first. Each has a goroutine.
const (
	auditJob = iota
	journalJob
	checkpointJob
	evidenceJob
	stallJob // watches the others
	jobs
)

// progress is what the recorder's jobs tell each other and the daemon.
type progress struct {
	mu      sync.Mutex
	changed sync.Cond
	last    journal.Cursor // the highest of each on disk
	// audited says that records to Seq are synced, and among them all that belong
	// before event Position or are its triggers and warnings. The journal goes no further.
	audited     journal.Cursor
	synced      journal.Cursor // of the journal
	covered     uint64         // the lost records whose effects the newest checkpoint holds
	failure     [jobs]error
	stepSince   [jobs]time.Time // zero between steps
	behindSince time.Time       // zero while no record is waiting

	waiters atomic.Int32
	written atomic.Uint64 // the journal's position
	gaps    atomic.Uint64
	lost    atomic.Uint64 // records that the daemon could not queue
	wake    [jobs]chan struct{}
}

func (p *progress) init() {
	p.changed.L = &p.mu
	for i := range p.wake {
		p.wake[i] = make(chan struct{}, 1)
	}
}

func (p *progress) wakeJob(job int) {
	select {
	case p.wake[job] <- struct{}{}:
	default:
	}
}

// raiseLast raises last. The caller holds mu, or is alone.
func (p *progress) raiseLast(c journal.Cursor) {
	p.last = journal.Cursor{Position: max(p.last.Position, c.Position), Seq: max(p.last.Seq, c.Seq)}
}

// update changes the progress under its lock, and wakes those who wait.
func (p *progress) update(change func()) {
	p.mu.Lock()
	change()
	p.mu.Unlock()
	p.changed.Broadcast()
}

// await hurries the recorder until done, which is called under the lock.
func (p *progress) await(ctx context.Context, done func() bool) error {
	p.waiters.Add(1)
	defer p.waiters.Add(-1)
	defer context.AfterFunc(ctx, func() { p.update(func() {}) })()
	p.wakeJob(auditJob)
	p.mu.Lock()
	defer p.mu.Unlock()
	for !done() {
		if ctx.Err() != nil {
			return cmp.Or(p.failure[auditJob], p.failure[journalJob], p.failure[checkpointJob], ctx.Err())
		}
		p.changed.Wait()
	}
	return nil
}

// Sync wakes the recorder, and returns when the records to seq and the events to
// position are on disk, or are recorded as a gap. If ctx ends first the error is
// the disk's, should it be failing.
func (s *Store) Sync(ctx context.Context, seq, position uint64) error {
	return s.await(ctx, func() bool {
		return s.audited.Seq >= seq && (!s.cfg.Enabled || s.synced.Position >= position)
	})
}

// Settle is Sync, and also waits for a checkpoint that holds the effects of any lost records.
func (s *Store) Settle(ctx context.Context, seq, position uint64) error {
	if err := s.Sync(ctx, seq, position); err != nil {
		return err
	}
	return s.await(ctx, func() bool { return s.covered == s.lost.Load() })
}

// Failing returns why the disk is not taking the logs, or nil if it is.
func (s *Store) Failing() error {
	s.mu.Lock()
	err := cmp.Or(s.failure[auditJob], s.failure[journalJob])
	s.mu.Unlock()
	if err != nil {
		return err
	}
	return s.stall(auditJob)
}

// Reserve fails unless a record of that size can be written and synced.
func (s *Store) Reserve(bytes int) error {
	err := s.Failing()
	if err == nil {
		err = s.audit.Reserve(int64(bytes) + reservedBytes)
	}
	return err
}

// Progress returns the position that the journal has reached, and the number of
// gaps since Open. With the journal off, it is never behind.
func (s *Store) Progress() (position, gaps uint64) { return s.written.Load(), s.gaps.Load() }

// SetLostRecords says how many records the daemon has ever lost. A rise brings a checkpoint
// as soon as the disk takes one, since nothing else on disk has the blocks among them.
func (s *Store) SetLostRecords(records uint64) { s.lost.Store(records) }
