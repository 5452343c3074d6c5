package loop

import (
	"errors"
	"fmt"
	"time"
	"unsafe"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
)

// While the disk is away the queue of records fills up. Each kind of record stops
// when it would leave less than its share free, so that what recovery needs most
// has room the longest. Shares are in 256ths of the queue.
type share uint64

const (
	leftByWarnings share = 64 // and by the triggers of notify; they are lost
	leftByCommands share = 32 // they are refused, since later records could not be replayed without them
	leftByOthers   share = 16 // lost
	leftByTriggers share = 8  // lost, and in force
	leftByKills    share = 1  // lost, and in force
	leftByTables   share = 0  // a daemon that refused its own files would never empty the queue
)

// ErrQueueFull is why a command is refused while the disk is away.
var ErrQueueFull = errors.New("earlier records are still waiting for the disk")

// Record records something that does not change the rule's state, and returns its number.
func (l *Loop) Record(r record.Record) uint64 {
	l.queue(&r, leftByOthers)
	l.finish()
	return l.ledger.Records
}

// CheckRoom returns an error if r, a command that can be refused, could not be recorded.
func (l *Loop) CheckRoom(r record.Record) error {
	if r.Command.Op != rule.OpSettings { // which has no outcome
		outcome, err := l.m.Preview(r.Command)
		if err != nil {
			return err
		}
		r.Outcome = &outcome
	}
	if !l.fits(arena.Entry(&r), leftByCommands) {
		return fmt.Errorf("%s is refused, because it cannot be recorded: %w", r.Command.Op, ErrQueueFull)
	}
	return nil
}

// admit returns the share that the records of r's command must leave, or why it is refused.
func (l *Loop) admit(r *record.Record) (share, error) {
	switch {
	case r.Command.Op == rule.OpKill || r.Command.Op == rule.OpImpose:
		return leftByKills, nil
	case r.Tables != "":
		return leftByTables, nil
	}
	return 0, l.CheckRoom(*r)
}

func (l *Loop) queue(r *record.Record, left share) {
	r.Position, r.Time = l.m.Stats().Position, time.Unix(0, l.now())
	l.enqueue(arena.Entry(r), left)
}

func (l *Loop) queuePlanned(e rule.Effect)  { l.queueEffect(record.KindPlanned, e) }
func (l *Loop) queueReverted(e rule.Effect) { l.queueEffect(record.KindReverted, e) }

// queueEffect records a limit that the clock has changed, in its place among the round's triggers.
func (l *Loop) queueEffect(kind record.Kind, e rule.Effect) {
	l.queueTriggers()
	var names [5][]byte
	names[0], names[1], names[2], names[3] = l.m.TriggerNames(&rule.Trigger{Program: e.Program})
	l.enqueue(arena.AppendEffect(l.entry[:0], kind, &e, names), leftByOthers)
}

// queueTriggers queues those of the events' triggers that this round has yet to.
func (l *Loop) queueTriggers() {
	for records := l.m.Triggers(); l.told < len(records); l.told++ {
		r := &records[l.told]
		var names [5][]byte
		names[0], names[1], names[2], names[3] = l.m.TriggerNames(r)
		names[4] = l.ledger.Seats[r.Seat].Name.Bytes()
		left := leftByTriggers
		if r.ID == 0 || r.Limit.Action == rule.Notify {
			left = leftByWarnings
			l.stageWarning(r)
		}
		l.enqueue(arena.AppendTrigger(l.entry[:0], r, names), left)
	}
}

func (l *Loop) fits(entry []byte, left share) bool {
	q := &l.arena.Records
	return q.Free(l.ledger.RecordHead) >= uint64(len(entry))+q.Size()/256*uint64(left)
}

// enqueue numbers an entry and queues it, or else counts it as lost.
func (l *Loop) enqueue(entry []byte, left share) {
	ledger := l.ledger
	if !l.queued {
		l.log.SaveChunk(unsafe.Pointer(ledger))
		l.queued = true
	}
	if !l.fits(entry, left) {
		ledger.Lost++
		return
	}
	ledger.Records++
	l.arena.Records.Put(ledger.RecordHead, ledger.Records, entry)
	ledger.RecordHead += uint64(len(entry))
	fault.Point()
}
