package store

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

const (
	pollInterval  = 5 * time.Millisecond
	retryInterval = 100 * time.Millisecond
)

// A recorder moves what the daemon has queued to the disk. Each job waits only
// for those before it, so the audit log waits for nothing else.
type recorder struct {
	*Store
	src     Source
	rotated atomic.Bool // a segment has ended since the last pruning

	alarming  sync.Mutex // held while src.Alarm is called, and for these four:
	gapEnd    uint64     // the position after the latest gap
	gapAlarm  bool       // no checkpoint has followed it
	diskAlarm string     // its detail, or empty
	untried   uint       // a bit for each job that has yet to report
}

// Record runs the recorder until ctx ends, then flushes and checkpoints, and returns why that
// failed. It calls src from several goroutines, but no one method from two at once.
func (s *Store) Record(ctx context.Context, src Source) error {
	r := &recorder{Store: s, src: src, untried: (1 << auditJob) | (1 << checkpointJob)}
	if s.cfg.Enabled {
		r.untried |= 1 << journalJob
	}
	s.update(func() { r.diskAlarm = s.firstFailure() })
	a := newAuditor(r)
	j, c, e := newJournaler(r), &checkpointer{recorder: r, pruner: newPruner(s.disk, s.dir)}, &evidenceWriter{recorder: r}
	defer j.close()

	var wg sync.WaitGroup
	wg.Go(func() { r.run(ctx, auditJob, pollInterval, a.step) })
	wg.Go(func() { r.run(ctx, checkpointJob, retryInterval, func() error { return c.step(ctx) }) })
	if s.cfg.Enabled {
		wg.Go(func() { r.run(ctx, journalJob, retryInterval, func() error { return j.step(false) }) })
	}
	wg.Go(func() { r.run(ctx, evidenceJob, retryInterval, func() error { return e.step(ctx) }) })
	wg.Go(func() { r.run(ctx, stallJob, retryInterval, r.anyStall) })
	wg.Wait()
	return r.finish(a, j, c)
}

// run repeats a job's step when it is poked, and at each interval.
func (r *recorder) run(ctx context.Context, job int, interval time.Duration, step func() error) {
	if src, ok := r.src.(pinnedSource); ok {
		src.KeepClear()
	}
	timer := time.NewTimer(interval)
	defer timer.Stop()
	for ctx.Err() == nil {
		err := r.timed(job, step)
		if ctx.Err() != nil {
			return
		}
		wake, wait := r.wake[job], interval
		r.report(job, err)
		if err != nil {
			wake, wait = nil, retryInterval
		}
		if src, ok := r.src.(idleSource); ok && src.Idle() {
			wait = retryInterval
		}
		timer.Reset(wait)
		select {
		case <-ctx.Done():
		case <-wake:
		case <-timer.C:
		}
	}
}

// An idleSource is a Source that calls Wake when it is no longer idle.
type idleSource interface{ Idle() bool }

// A pinnedSource is a Source with a core of its own. KeepClear keeps the calling goroutine off that for good.
type pinnedSource interface{ KeepClear() }

// Wake makes the recorder look at its source now.
func (s *Store) Wake() { s.wakeJob(auditJob) }

// report keeps the disk alarm in step with the jobs' failures. The first failure
// of a spell stays its detail, so that retries do not fill the audit log.
func (r *recorder) report(job int, err error) {
	r.alarming.Lock()
	defer r.alarming.Unlock()
	r.mu.Lock()
	if (err == nil) != (r.failure[job] == nil) {
		r.failure[job] = err
		r.changed.Broadcast()
		r.diskAlarm = r.firstFailure()
	}
	r.mu.Unlock()
	// The last daemon's alarm stands until this one has seen the disk work.
	r.untried &^= 1 << job
	if r.diskAlarm != "" || r.untried == 0 {
		r.src.Alarm(AlarmDisk, r.diskAlarm)
	}
}

// firstFailure describes the failure of the most important job that has one. The caller holds mu.
func (p *progress) firstFailure() string {
	if first := cmp.Or(p.failure[:]...); first != nil {
		return first.Error()
	}
	return ""
}

// finish does the jobs for the last time, in turn, and returns the first failure that
// lasted. Evidence that is not yet written is left to the next start.
func (r *recorder) finish(a *auditor, j *journaler, c *checkpointer) error {
	_ = r.flush(a, j) // only to keep the wait after the checkpoint short
	point, err := r.src.Checkpoint()
	for tries := 1; err != nil && tries < 10; tries++ {
		time.Sleep(5 * pollInterval)
		point, err = r.src.Checkpoint()
	}
	logs := r.flush(a, j)
	if err != nil {
		return cmp.Or(logs, fmt.Errorf("cannot take the last checkpoint: %w", err))
	}
	if point.Seq > a.released { // a power loss could take back a record that it reflects
		return cmp.Or(logs, fmt.Errorf("the records after number %d were not written", a.released))
	}
	err = c.write(point)
	r.report(checkpointJob, err)
	return cmp.Or(r.flush(a, j), err) // an alarm may have been raised or cleared
}

// flush writes and syncs all that is queued.
func (r *recorder) flush(a *auditor, j *journaler) error {
	// A step that adds nothing may be a retry of an earlier batch, so it takes two to be sure.
	for quiet := 0; quiet < 2; quiet++ {
		before := a.added
		if err := a.step(); err != nil {
			r.report(auditJob, err)
			return err
		}
		if a.added != before {
			quiet = 0
		}
	}
	r.report(auditJob, nil)
	if !r.cfg.Enabled {
		return nil
	}
	err := j.step(true)
	r.report(journalJob, err)
	return err
}
