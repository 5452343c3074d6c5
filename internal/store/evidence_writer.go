package store

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
)

const (
	// doneFile holds the last audit record that needs no more evidence.
	doneFile      = "done.json"
	evidenceBatch = 4096
	maxTries      = 10
	// The writer rests three times as long as it works, in spells of this length.
	workSpell = 2 * time.Millisecond
)

// An evidenceWriter is the job that saves each trigger's evidence. It works from the
// disk alone, so after a crash it simply goes on from doneFile.
type evidenceWriter struct {
	*recorder
	started     bool
	done, saved uint64
	tries       int // at gathering the next batch
	failed      error
	retry       time.Time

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
	if !w.started {
		_ = readJSON(w.dir.path(evidenceDir, doneFile), "seq", &w.done) // without it, start from the first record
		w.started, w.saved = true, w.done
	}
	w.mu.Lock()
	to := w.synced.Seq
	w.mu.Unlock()
	if !w.waitsForLull(to) && w.done < to && time.Now().After(w.retry) {
		w.failed = w.batch(to, throttle(ctx))
		if w.failed != nil {
			w.retry = time.Now().Add(time.Second)
		}
	}
	return w.failed
}

// throttle returns a function to call often during long work, which keeps that to a quarter of a core.
func throttle(ctx context.Context) func() error {
	rested := time.Now()
	return func() error {
		if worked := time.Since(rested); worked > workSpell {
			select {
			case <-ctx.Done():
			case <-time.After(3 * worked):
			}
			rested = time.Now()
		}
		return ctx.Err()
	}
}

func (w *evidenceWriter) batch(to uint64, pause func() error) error {
	triggers, done, err := w.pending(to, pause)
	if err != nil {
		return err
	}
	all, err := w.dir.gather(triggers, pause)
	if err != nil {
		// Damaged records must not cost later triggers their evidence too.
		w.tries++
		if w.tries < maxTries {
			return err
		}
	}
	w.tries = 0
	for _, e := range all {
		if err := errors.Join(w.put(w.dir.evidencePath(e.Trigger), "evidence", e), pause()); err != nil {
			return err
		}
	}
	if len(all) > 0 || done-w.saved >= evidenceBatch {
		if err := w.disk.SyncDir(w.dir.path(evidenceDir)); err != nil {
			return err
		}
		if err := w.put(w.dir.path(evidenceDir, doneFile), "seq", done); err != nil {
			return err
		}
		w.saved = done
	}
	w.done = done
	return nil
}

func (w *evidenceWriter) put(path, key string, v any) error {
	content, err := encodeJSON(key, v)
	if err != nil {
		return err
	}
	return w.disk.Put(path, content)
}

// pending returns a batch of the triggers up to record to that lack evidence, and
// the last record that it looked at.
func (w *evidenceWriter) pending(to uint64, pause func() error) (triggers []*record.Record, done uint64, err error) {
	lines, err := audit.Open(w.dir.Audit(), w.done+1)
	if err != nil {
		return nil, 0, err
	}
	defer lines.Close()
	for len(triggers) < evidenceBatch {
		line, err := lines.Next()
		if errors.Is(err, io.EOF) || line.Seq > to {
			return triggers, to, nil
		} else if err != nil && !errors.Is(err, audit.ErrDamaged) {
			return nil, 0, err
		}
		if line.Kind == record.KindTrigger {
			if r, err := line.Record(); err == nil && HasEvidence(r) {
				if _, err := w.dir.SavedEvidence(r.Trigger.ID); err != nil {
					triggers = append(triggers, r)
				}
			}
		}
		if err := pause(); err != nil {
			return nil, 0, err
		}
	}
	return triggers, triggers[len(triggers)-1].Seq, nil
}

// HasEvidence reports whether an event here caused a trigger: it is not a kill,
// and was not judged on another host.
func HasEvidence(trigger *record.Record) bool {
	return !trigger.Trigger.IsKill() && trigger.Trigger.Unit != ""
}
