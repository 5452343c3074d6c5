package store

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
)

const (
	// doneFile holds the last audit record that needs no more evidence.
	doneFile      = "done.json"
	evidenceBatch = 4096
	maxTries      = 10
	// The saver rests three times as long as it works, in spells of this length.
	workSpell = 2 * time.Millisecond
)

// A DiskSaver is the EvidenceSaver that does the work, in the calling process. It works
// from the disk alone, so after a crash a new one simply goes on from doneFile.
type DiskSaver struct {
	dir         Dir
	disk        *disk.Disk
	done, saved uint64
	tries       int // at gathering the next batch
}

// NewDiskSaver takes no lock: it is for the daemon that has the directory open, or
// for its child. group is as for Open.
func NewDiskSaver(dir Dir, group int) *DiskSaver { return newDiskSaver(dir, disk.New(group)) }

func newDiskSaver(dir Dir, d *disk.Disk) *DiskSaver {
	done := dir.evidenceDone()
	return &DiskSaver{dir: dir, disk: d, done: done, saved: done}
}

func (d Dir) evidenceDone() (seq uint64) {
	_ = readJSON(d.path(evidenceDir, doneFile), "seq", &seq) // without it, start from the first record
	return seq
}

// Save is EvidenceSaver's.
func (w *DiskSaver) Save(ctx context.Context, to uint64) (done uint64, err error) {
	if w.done < to {
		err = w.batch(to, throttle(ctx))
	}
	return w.done, err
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

func (w *DiskSaver) batch(to uint64, pause func() error) error {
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

func (w *DiskSaver) put(path, key string, v any) error {
	content, err := encodeJSON(key, v)
	if err != nil {
		return err
	}
	return w.disk.Put(path, content)
}

// pending returns a batch of the triggers up to record to that lack evidence, and
// the last record that it looked at.
func (w *DiskSaver) pending(to uint64, pause func() error) (triggers []*record.Record, done uint64, err error) {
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
