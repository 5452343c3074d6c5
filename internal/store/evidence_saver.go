package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/disk"
	"github.com/mwrp/mwrp/internal/store/index"
)

const (
	// doneFile holds the last audit record that needs no more evidence, and its place in the log.
	doneFile = "done.json"
	// doneStep is how many records with no evidence may pass before doneFile is written again.
	doneStep = 4096
	// evidenceBatch bounds the triggers that share one reading of the journal, and so the memory. A reading starts at a
	// checkpoint, up to a minute back. A batch grows with the backlog, and must be able to grow until that is a small part of its cost.
	evidenceBatch = 1 << 16
	// indexInterval is how often a long batch makes way for the index.
	indexInterval = 250 * time.Millisecond
)

// A DiskSaver is the EvidenceSaver that does the work, in the calling process. It works
// from the disk alone, so after a crash a new one simply goes on from doneFile.
//
// It never gives a trigger up. If the records have lost what the evidence needs, the evidence
// says so. Any other failure is returned, and the next Save starts at the same trigger.
type DiskSaver struct {
	dir    Dir
	disk   *disk.Disk
	index  *index.Builder
	packer packer
	batch  int

	loaded      bool
	lastOwn     uint64      // for an inventory
	at          audit.Place // the last line that was dealt with
	done, saved uint64      // done is past at if the log has lost the records between
}

// NewDiskSaver takes no lock: it is for the daemon that has the directory open, or
// for its child. group is as for Open.
func NewDiskSaver(dir Dir, group int) *DiskSaver { return newDiskSaver(dir, disk.New(group)) }

func newDiskSaver(dir Dir, d *disk.Disk) *DiskSaver {
	return &DiskSaver{dir: dir, disk: d, index: dir.indexBuilder(d), packer: packer{dir: dir, disk: d}, batch: evidenceBatch}
}

// Save is EvidenceSaver's. A failure of the index does not hold up evidence.
func (w *DiskSaver) Save(ctx context.Context, to uint64) (done uint64, err error) {
	rest := throttle(ctx)
	indexErr, indexed := w.index.Update(rest), time.Now()
	err = w.saveBatch(to, func() error {
		if indexErr == nil && time.Since(indexed) > indexInterval {
			indexErr, indexed = w.index.Update(rest), time.Now()
		}
		return rest()
	})
	if err == nil && indexErr != nil {
		err = fmt.Errorf("cannot index the audit log: %w", indexErr)
	}
	return w.done, err
}

func (w *DiskSaver) saveBatch(to uint64, pause func() error) error {
	log, err := os.Open(w.dir.Audit())
	if err != nil {
		return err
	}
	defer log.Close()
	if err := w.findPlace(log); err != nil || w.done >= to {
		return err
	}
	triggers, at, done, err := w.pending(log, to, pause)
	if err != nil {
		return err
	}
	w.packer.begun = false // a batch that failed may have left a part
	if err := w.dir.gather(triggers, pause, w.packer.add); err != nil {
		return fmt.Errorf("cannot save the evidence of the triggers after audit record %d: %w", w.done, err)
	}
	if len(triggers) > 0 || done-w.saved >= doneStep {
		if err := w.commit(at); err != nil {
			return err
		}
		w.saved = done
	}
	w.at, w.done = at, done
	return nil
}

// findPlace reads doneFile at first. If the log has been mended or restored since, the saver starts again from the first
// record, for any may be new to it. That costs only a reading of the log: evidence that is saved is not gathered again.
func (w *DiskSaver) findPlace(log *os.File) (err error) {
	if !w.loaded {
		w.lastOwn, err = w.dir.lastOwnFile()
		if err != nil {
			return err
		}
		path := w.dir.path(evidenceDir, doneFile)
		if err := readJSON(path, "place", &w.at); mayPass(err) {
			return err
		} else if err != nil { // it is missing, damaged or the first release's
			w.at = audit.Place{}
		}
		w.loaded, w.done, w.saved = true, w.at.Seq, w.at.Seq
	}
	if !w.at.In(log) {
		w.at, w.done, w.saved = audit.Place{}, 0, 0
	}
	return nil
}

// commit makes the evidence permanent, and only then moves doneFile past it.
func (w *DiskSaver) commit(at audit.Place) error {
	if err := w.packer.flush(); err != nil {
		return err
	}
	if err := w.disk.SyncDir(w.dir.path(evidenceDir)); err != nil {
		return err
	}
	content, err := json.Marshal(struct {
		Version int         `json:"version"`
		Seq     uint64      `json:"seq"` // for the first release
		Place   audit.Place `json:"place"`
	}{Version, at.Seq, at})
	if err != nil {
		return err
	}
	return w.disk.Put(w.dir.path(evidenceDir, doneFile), content, []byte{'\n'})
}

// pending returns a batch of the triggers up to record to that lack evidence, the
// last line that it looked at, and the last record that the batch deals with.
func (w *DiskSaver) pending(log *os.File, to uint64, pause func() error) (triggers []*record.Record, at audit.Place, done uint64, err error) {
	lines, saved := audit.NewWalker(log, w.at), inventory{dir: w.dir, lastOwn: w.lastOwn}
	for len(triggers) < w.batch {
		at = lines.At
		line, err := lines.Next(func(audit.Hole) error { return nil }) // a lost trigger has no evidence to ask for
		if errors.Is(err, io.EOF) || line.Seq > to {
			return triggers, at, to, nil
		} else if err != nil {
			return nil, at, 0, err
		}
		if r := triggerWithEvidence(&line); r != nil {
			has, err := saved.has(r)
			if err != nil {
				return nil, at, 0, err
			} else if !has {
				triggers = append(triggers, r)
			}
		}
		if err := pause(); err != nil {
			return nil, at, 0, err
		}
	}
	return triggers, lines.At, lines.At.Seq, nil
}

func triggerWithEvidence(line *audit.Line) *record.Record {
	if line.Kind != record.KindTrigger {
		return nil
	}
	if r, err := line.Record(); err == nil && HasEvidence(r) {
		return r
	}
	return nil
}
