package loop

import (
	"time"
	"unsafe"

	"github.com/mwrp/mwrp/internal/arena"
	"github.com/mwrp/mwrp/internal/audit"
	"github.com/mwrp/mwrp/internal/fault"
	"github.com/mwrp/mwrp/internal/rule"
)

// Note records something that does not change the rule's state, and returns its number.
func (l *Loop) Note(r audit.Record) uint64 {
	l.queue(&r)
	l.finish()
	return l.ledger.Records
}

func (l *Loop) queue(r *audit.Record) {
	r.Position, r.Time = l.m.Stats().Position, time.Unix(0, l.present())
	l.enqueue(arena.Entry(r), 0)
}

func (l *Loop) queueVerdicts(records []rule.Record) {
	for i := range records {
		r := &records[i]
		var names [5][]byte
		names[0], names[1], names[2], names[3] = l.m.RecordNames(r)
		names[4] = l.ledger.Seats[r.Engine].Name.Bytes()
		// While the disk is away, what blocks nobody leaves room for what does.
		spare := uint64(0)
		if r.ID == 0 || r.Limit.Action == rule.Notify {
			spare = l.arena.Records.Size() / 4
		}
		l.enqueue(arena.AppendVerdict(l.entry[:0], r, names), spare)
	}
}

// enqueue numbers an entry and queues it, unless that would leave less than spare.
func (l *Loop) enqueue(entry []byte, spare uint64) {
	ledger := l.ledger
	if !l.queued {
		l.log.SaveChunk(unsafe.Pointer(ledger))
		l.queued = true
	}
	if l.arena.Records.Free(ledger.RecordHead) < uint64(len(entry))+spare {
		ledger.Lost++
		return
	}
	ledger.Records++
	l.arena.Records.Put(ledger.RecordHead, ledger.Records, entry)
	ledger.RecordHead += uint64(len(entry))
	fault.Point()
}
