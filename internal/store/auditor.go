package store

import (
	"cmp"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/store/journal"
)

const recordBatch = 256

// An auditor is the job that writes the audit log.
type auditor struct {
	*recorder
	added, released uint64 // audit records
	polled          uint64 // what audited.Position becomes once the added records are synced
	named           bool   // syncNames has succeeded
	inspector       inspector
}

func newAuditor(r *recorder) *auditor {
	added, _ := r.Last()
	return &auditor{recorder: r, added: added, inspector: inspector{recorder: r}}
}

// step writes one batch of records.
func (a *auditor) step() error {
	more, err := a.write()
	if err != nil {
		return err
	}
	if err := a.syncNames(); err != nil {
		return err
	}
	if a.added > a.released {
		a.src.Release(a.added)
		a.released = a.added
	}
	a.inspector.checkEnd() // before anyone is told that the log is up to date
	a.update(func() {
		a.audited = journal.Cursor{Position: a.polled, Seq: a.added}
		_, position := a.audit.Last()
		a.raiseLast(journal.Cursor{Position: position, Seq: a.added})
		if !more {
			a.behindSince = time.Time{}
		}
	})
	if !a.cfg.Enabled {
		a.written.Store(a.polled)
	}
	a.wakeJob(journalJob)
	if more {
		a.wakeJob(auditJob)
	} else {
		a.inspector.checkMore()
	}
	return nil
}

// write puts the next batch on disk, and reports whether there may be more.
func (a *auditor) write() (more bool, err error) {
	var records []record.Record
	var position uint64
	retry := a.added > a.released // the last batch failed, or is another recorder's
	if !retry {
		position = a.src.Position() // before Records, so that they include all that it promises
		records = a.src.Records(a.added, recordBatch)
	}
	if len(records) > 0 {
		a.update(func() { a.behindSince = cmp.Or(a.behindSince, time.Now()) })
	}
	repaired, err := a.keeper.look(retry || len(records) > 0)
	if repaired { // what was added and not synced may be gone, and the daemon still has it
		last, _ := a.audit.Last()
		known, _ := a.Last()
		a.added, a.polled, position, records, retry = max(last, known), 0, 0, nil, true
		a.inspector.startAgain()
	}
	if err == nil {
		err = a.extendAudit(a.added, time.Time{})
	}
	for i := 0; i < len(records) && err == nil; i++ {
		err = a.add(&records[i])
	}
	if err != nil {
		return false, err
	}
	if len(records) == recordBatch {
		position = min(position, max(records[recordBatch-1].Position, 1)-1)
	}
	a.polled = max(a.polled, position)
	return retry || len(records) == recordBatch, a.audit.Sync()
}

// add adds a record. If the daemon has let go of earlier ones that the log lacks, the state directory is an older copy.
func (a *auditor) add(r *record.Record) error {
	err := a.extendAudit(r.Seq-1, r.Time)
	if err == nil {
		err = a.audit.Add(r)
	}
	last, _ := a.audit.Last()
	a.added = max(a.added, last)
	return err
}

// syncNames puts the names of the directory and of the audit log on disk. The last daemon may
// have ended between making a name and syncing it, and this one is about to vouch for the file.
// Once is enough, since this daemon syncs the names that it makes.
func (a *auditor) syncNames() error {
	if a.named {
		return nil
	}
	err := cmp.Or(a.syncParent(), a.disk.SyncDir(string(a.dir)))
	a.named = err == nil
	return err
}
