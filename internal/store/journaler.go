package store

import (
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// A journaler is the job that writes the journal. It takes its copies of records
// from the audit log, so it can never be ahead of it, and holds none in memory.
type journaler struct {
	*recorder
	events []rule.Event
	lines  *audit.Reader
	line   audit.Line // read and not yet copied, unless its Seq is 0
	read   uint64     // the last record that was looked for
	failed bool
	// The counts in disturbances, as they were last acted on.
	repaired, rewritten uint64

	lastSync, lastRotation time.Time
}

func newJournaler(r *recorder) *journaler {
	return &journaler{recorder: r, events: make([]rule.Event, journal.MaxEvents), read: r.journal.Cursor().Seq, lastRotation: time.Now()}
}

func (j *journaler) close() {
	if j.lines != nil {
		j.lines.Close()
	}
}

// step brings the journal up to the audit log.
func (j *journaler) step(syncNow bool) error {
	j.mu.Lock()
	to := j.audited
	j.mu.Unlock()
	if err := j.followRepairs(); err != nil {
		return err
	}
	if j.failed {
		if err := j.sync(); err != nil {
			return err
		}
	}
	j.failed = true
	for more := true; more; {
		err := j.makeRoom()
		if err == nil {
			more, err = j.add(to)
		}
		if err != nil {
			return err
		}
	}
	if err := j.journal.Flush(); err != nil {
		return err
	}
	j.written.Store(j.journal.Cursor().Position)
	if syncNow || !j.journal.Dirty() || j.waiters.Load() > 0 || time.Since(j.lastSync) >= j.cfg.SyncInterval {
		if err := j.sync(); err != nil {
			return err
		}
	}
	j.failed = false
	return nil
}

// followRepairs lets go of files that have lost their names.
func (j *journaler) followRepairs() error {
	if n := j.disturbances.rewritten.Load(); n != j.rewritten {
		j.close()
		j.lines, j.rewritten = nil, n
	}
	n := j.disturbances.repaired.Load()
	if n == j.repaired || j.journal.Path() == "" {
		return nil
	}
	err := j.journal.PutBack()
	if err == nil {
		j.repaired = n
		j.disturbances.placed(journalDir, j.journal.Path())
	}
	return err
}

func (j *journaler) sync() error {
	if j.journal.Dirty() {
		j.lastSync = time.Now()
	}
	if err := j.journal.Sync(); err != nil {
		return err
	}
	at := j.journal.Cursor()
	j.written.Store(at.Position)
	j.update(func() {
		j.synced = at
		j.raiseLast(at)
	})
	return nil
}

// makeRoom syncs or rotates when that is due. A segment also ends by age, or
// light traffic would outstay the retention.
func (j *journaler) makeRoom() error {
	size := j.journal.Size()
	if size == 0 || size >= j.cfg.SegmentBytes || j.cfg.MaxAge > 0 && time.Since(j.lastRotation) > j.cfg.MaxAge/8 {
		if err := j.journal.Rotate(); err != nil {
			return err
		}
		j.lastRotation = time.Now()
		j.rotated.Store(true)
		j.disturbances.placed(journalDir, j.journal.Path())
	} else if !j.journal.Full() {
		return j.journal.Hurry()
	}
	return j.sync()
}

// add adds the next record, run of events or gap, and reports whether there was one.
func (j *journaler) add(to journal.Cursor) (bool, error) {
	if err := j.readLine(to.Seq); err != nil {
		return false, err
	}
	at, limit := j.journal.Cursor().Position, to.Position
	if j.line.Seq != 0 {
		if j.line.Position <= at {
			j.journal.AddRecord(&j.line)
			j.line.Seq = 0
			return true, nil
		}
		limit = min(limit, j.line.Position)
	}
	if at >= limit {
		return false, nil
	}
	start, n := j.recovered, 0
	if at >= start {
		start, n = j.src.Events(at, j.events[:min(limit-at, journal.MaxEvents)])
	}
	start = min(start, limit)
	if start > at {
		j.addGap(at, start)
	}
	j.journal.AddEvents(j.events[:min(uint64(n), limit-start)])
	return j.journal.Cursor().Position > at, nil
}

// readLine fills line, if a record up to seq is still to be copied. What the
// audit log has lost is passed over: verify reports it.
func (j *journaler) readLine(seq uint64) (err error) {
	for j.line.Seq == 0 && j.read < seq {
		if j.lines == nil {
			j.lines, err = audit.Open(j.dir.Audit(), j.read+1)
			if err != nil {
				return err
			}
		}
		switch line, err := j.lines.Next(); {
		case errors.Is(err, io.EOF):
			j.read = seq
		case errors.Is(err, audit.ErrDamaged):
		case err != nil:
			return err
		case line.Seq > j.read && line.Seq <= seq && line.Intact():
			j.line, j.read = line, line.Seq
		case line.Seq > seq && line.Intact(): // not yet known to be synced
			j.read = seq
			return j.lines.MoveTo(seq + 1)
		}
	}
	return nil
}

// addGap records a gap. One that only a record divides from the last counts with it.
func (j *journaler) addGap(from, to uint64) {
	j.journal.AddGap(to)
	j.alarming.Lock()
	defer j.alarming.Unlock()
	if j.gapEnd == 0 || j.gapEnd != from {
		j.gaps.Add(1)
	}
	if !j.gapAlarm {
		j.gapAlarm = true
		j.src.Alarm(AlarmJournalGap, fmt.Sprintf("events from position %d on are missing from the journal", from+1))
	}
	j.gapEnd = to
}
