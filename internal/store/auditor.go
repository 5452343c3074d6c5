package store

import (
	"cmp"
	"time"

	"github.com/mwrp/mwrp/internal/store/journal"
)

const recordBatch = 256

// An auditor is the job that writes the audit log.
type auditor struct {
	*recorder
	added, released uint64 // audit records
	polled          uint64 // what audited.Position becomes once the added records are synced
}

func newAuditor(r *recorder) *auditor {
	added, _ := r.Last()
	return &auditor{recorder: r, added: added}
}

// step writes one batch of records.
func (a *auditor) step() error {
	more := a.added > a.released // the last batch failed, or is another recorder's
	if !more {
		position := a.src.Position() // before Records, so that they include all that it promises
		records := a.src.Records(a.added, recordBatch)
		if len(records) > 0 {
			a.update(func() { a.behindSince = cmp.Or(a.behindSince, time.Now()) })
		}
		for i := range records {
			if err := a.audit.Add(&records[i]); err != nil {
				return err
			}
			a.added = records[i].Seq
		}
		more = len(records) == recordBatch
		if more {
			position = min(position, max(records[recordBatch-1].Position, 1)-1)
		}
		a.polled = max(a.polled, position)
	}
	if err := a.audit.Sync(); err != nil {
		return err
	}
	if a.added > a.released {
		a.src.Release(a.added)
		a.released = a.added
	}
	a.update(func() {
		a.audited = journal.Cursor{Position: a.polled, Seq: a.added}
		_, position := a.audit.Last()
		a.raiseLast(journal.Cursor{Position: position, Seq: a.added})
		if !more {
			a.behindSince = time.Time{}
		}
	})
	if more {
		a.wakeJob(auditJob)
	}
	if !a.cfg.Enabled {
		a.written.Store(a.polled)
	}
	a.wakeJob(journalJob)
	return nil
}
