package store

import (
	"context"
	"time"

	"github.com/mwrp/mwrp/internal/store/index"
)

// An EvidenceSaver saves the evidence of triggers, and keeps the audit log's index. That replays
// the journal and makes megabytes of garbage, so a daemon has it done in another process.
type EvidenceSaver interface {
	// Save brings the index up to date, does a batch of the triggers up to audit record to,
	// and returns the last record that needs no more evidence. With 0 it does only the first.
	Save(ctx context.Context, to uint64) (done uint64, err error)
}

// SetEvidenceSaver must come before Record. Without it the recorder does the work itself.
func (s *Store) SetEvidenceSaver(saver EvidenceSaver) { s.saver = saver }

// An evidenceWriter is the job that decides when evidence is saved.
type evidenceWriter struct {
	*recorder
	started bool
	done    uint64
	indexed uint64 // the last record when the saver was last asked
	failed  error
	retry   time.Time

	seen            uint64 // the last synced record, at the last step
	rose, heldSince time.Time
}

// In a storm of records the host has better things to do. The journal holds the
// same facts meanwhile.
const (
	stormRecords = 100
	stormPause   = time.Second
	maxHold      = 30 * time.Second
)

// waitsForLull reports whether to wait for a pause in the records before gathering.
func (w *evidenceWriter) waitsForLull(to uint64) bool {
	now := time.Now()
	if to != w.seen {
		w.seen, w.rose = to, now
	}
	if to < w.done+stormRecords {
		w.heldSince = now
	}
	return to >= w.done+stormRecords && now.Sub(w.rose) < stormPause && now.Sub(w.heldSince) < maxHold
}

func (w *evidenceWriter) step(ctx context.Context) error {
	if w.saver == nil {
		w.saver = newDiskSaver(w.dir, w.disk)
	}
	w.mu.Lock()
	records, to := w.audited.Seq, w.synced.Seq
	w.mu.Unlock()
	// Evidence comes from the journal. The index needs none, and waits for no lull, because look-ups pay for what it lacks.
	if !w.cfg.Enabled || w.waitsForLull(to) {
		to = 0
	}
	due := !w.started || w.failed != nil || w.done < to || records >= w.indexed+index.Step
	if !due || time.Now().Before(w.retry) {
		return w.failed
	}
	if w.failed != nil && w.cfg.Enabled {
		to = w.seen // or a turn for the index alone would clear the alarm
	}
	done, err := w.saver.Save(ctx, to)
	w.started, w.indexed, w.failed = true, records, err
	if err != nil {
		w.retry = time.Now().Add(time.Second)
	} else {
		w.done = done // which goes back if the log has been replaced
	}
	return err
}
