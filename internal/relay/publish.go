package relay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// keepAlive is how often a quiet host says how far it has read, so that neither its
// place in the journal nor its last message is pruned.
const keepAlive = time.Minute

// A publisher sends the journal to the stream, one message at a time. A batch is whatever
// was journalled while the last was in flight. After any failure it starts again from
// the stream's last message, so it never has to know whether a publish arrived.
type publisher struct {
	*relay
	reader *journal.Reader
	head   wire.Message // what every message says
	last   uint64       // the pair's last message
	sentAt time.Time

	at      journal.Cursor // all before it is sent, or in batches
	batches [wire.Lanes]batch
	places  []place // by the journal's unit numbers
	skew    int64
	valued  bool // fills go with their values
	buf     []byte

	announced bool
	forgotten uint64        // the last message that another host is known to have missed
	daemonRun int64         // the daemon's run in which reader was opened
	acked     *wire.Message // the head of the last message that the broker is known to have had
	stall     stall
}

// A place is where a unit's events go.
type place struct {
	name string // empty until it is looked up
	lane wire.Lane
}

func (p *publisher) run(ctx context.Context) (err error) {
	for err == nil && ctx.Err() == nil {
		p.daemonRun = p.view.Run()
		err = p.resume(ctx)
		if err == nil {
			err = p.follow(ctx)
		}
	}
	return err
}

// follow sends the journal until the daemon starts again, since its files may then have been replaced.
func (p *publisher) follow(ctx context.Context) error {
	p.reader = journal.NewReader(p.state.Journal(), p.at)
	defer p.reader.Close()
	for ctx.Err() == nil {
		item, err := p.reader.Next()
		switch {
		case errors.Is(err, io.EOF) && p.view.Run() != p.daemonRun:
			return nil
		case errors.Is(err, io.EOF):
			err = p.rest(ctx)
		case err != nil:
		case item.Kind == journal.Events:
			err = p.events(ctx, &item)
		case item.Kind == journal.Record:
			err = p.record(ctx, &item.Line, item.To)
		default:
			err = p.gap(ctx, &item)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// resume finds where to go on from. In a new term that is the present, behind a fence.
func (p *publisher) resume(ctx context.Context) (err error) {
	var last wire.Message
	p.last, err = p.broker.last(ctx, p.Pair, &last)
	if err != nil {
		return err
	}
	stats, records, skew := p.view.Progress()
	if err := p.checkRegions(); err != nil {
		return err
	}
	now := journal.Cursor{Position: stats.Position, Seq: records}
	if p.last == 0 && p.acked != nil {
		last = *p.acked // the stream has dropped it to make room, but it is still where to go on from
	}
	p.skew, p.places, p.batches, p.stall = skew, nil, [wire.Lanes]batch{}, stall{}
	p.valued = p.valued || p.hasNotional()
	p.head = wire.Message{Host: p.Host, ID: p.id, Pair: p.Pair, Term: p.election.term.Load(), Sent: last.Sent, Seen: last.Seen}
	switch {
	case last.Term > p.head.Term:
		return fmt.Errorf("%s has taken over as the primary of %s", last.Host, p.Pair)
	case last.Term < p.head.Term:
		if p.last == 0 && p.streamStart.Load() > 1 && p.election.is(record.Primary) {
			p.alarms.raiseUntilRestart(alarmGap, "the stream no longer says how far this host had published, so the other hosts may lack its events, enables and settings from while the relay was down")
		}
		p.election.goal.Store(0)
		if !p.election.is(record.Standby) {
			if err := p.setRole(record.Standby, "it is catching up with the other hosts, and will then be the primary"); err != nil {
				return err
			}
		}
		p.head.Sent, last.Fence = [wire.Lanes]journal.Cursor{now, now, now}, true
		if err := p.send(ctx, wire.Shared, wire.Message{Fence: true}); err != nil {
			return err
		}
	default:
		p.head.Read, p.head.Ahead, p.head.Restored = last.Read, last.Ahead, last.Restored
		if err := p.passRestore(ctx, &last, now); err != nil {
			return err
		}
	}
	if last.Fence && p.last != 0 {
		p.head.Seen = wire.OffsetOf(p.last, 0)
	}
	p.at, p.sentAt = p.head.Sent[0], time.Now()
	for _, sent := range p.head.Sent {
		if sent.Before(p.at) {
			p.at = sent
		}
	}
	if p.last == 0 { // a promotion waits for a message, and a former primary is kept out by one
		if err := p.send(ctx, wire.Shared, wire.Message{}); err != nil {
			return err
		}
	}
	p.election.goal.Store(p.last)
	return nil
}

// rest runs at the end of the journal.
func (p *publisher) rest(ctx context.Context) error {
	idle := p.batches[wire.Shared].size+p.batches[wire.Own].size == 0
	if !idle && time.Since(p.sentAt) < p.BatchEvery {
		time.Sleep(time.Millisecond)
		return nil
	}
	if err := p.flush(ctx); err != nil {
		return err
	}
	if err := p.sendAhead(ctx); err != nil {
		return err
	}
	if missed := p.missedElsewhere.Load(); missed > p.forgotten && p.hasSeen(missed) {
		p.announced, p.forgotten = false, missed
	}
	if !p.announced && p.election.is(record.Primary) {
		if err := p.announce(ctx); err != nil {
			return err
		}
	}
	if time.Since(p.sentAt) > keepAlive {
		return p.send(ctx, wire.Shared, wire.Message{})
	} else if idle {
		time.Sleep(time.Millisecond)
	}
	return nil
}

func (p *publisher) events(ctx context.Context, item *journal.Item) error {
	for i := range item.Events {
		e := &item.Events[i]
		p.at = journal.Cursor{Position: item.From.Position + uint64(i) + 1, Seq: item.From.Seq}
		if e.Marks&layout.MarkRemote != 0 {
			p.head.Seen = max(p.head.Seen, wire.Offset(e.Seq))
			continue
		}
		p.side(e, e.Unit)
		if e.Contra != 0 {
			p.side(e, e.Contra)
		}
		if p.full() {
			if err := p.flush(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

func (p *publisher) side(e *rule.Event, unit uint32) {
	if int(unit) >= len(p.places) {
		p.places = append(p.places, make([]place, int(unit)+1-len(p.places))...)
	}
	where := &p.places[unit]
	if where.name == "" {
		found := p.view.Place(unit)
		*where = place{found.Unit, wire.Own}
		if p.Spans(found.Program, found.Group) {
			where.lane = wire.Shared
		}
	}
	if (where.lane == wire.Shared || p.paired) && p.at.Position > p.head.Sent[where.lane].Position {
		sent := rule.Event{Time: max(e.Time-p.skew, 1), Amount: e.Amount, Count: e.Count}
		if p.valued {
			sent.Value = e.Value
		}
		p.batches[where.lane].add(unit, where.name, sent)
	}
}

// gap passes over events that the journal lacks. The audit log still has the records among them.
func (p *publisher) gap(ctx context.Context, item *journal.Item) error {
	p.alarms.raiseUntilRestart(alarmGap, fmt.Sprintf("events %d to %d are %s in the journal, so the other hosts' counts lack them", item.From.Position+1, item.To.Position, item.Reason))
	err := p.eachLine(item.From.Seq+1, func(line *audit.Line) (bool, error) {
		if line.Seq > item.To.Seq {
			return false, nil
		}
		return true, p.record(ctx, line, journal.Cursor{Position: max(line.Position, p.at.Position), Seq: line.Seq})
	})
	if err == nil {
		p.passRecords(item.To.Seq)
		p.at = item.To
	}
	return err
}

func (p *publisher) full() bool {
	return max(p.batches[wire.Shared].size, p.batches[wire.Own].size) >= batchSize
}

// flush sends the batches.
func (p *publisher) flush(ctx context.Context) error {
	waiting := false
	for lane := range wire.Lanes {
		if p.batches[lane].size > 0 {
			waiting = true
		} else if p.head.Sent[lane].Before(p.at) {
			p.head.Sent[lane] = p.at
		}
	}
	if waiting {
		// A power loss would give the positions of unsynced events to others, which we would take for sent.
		if err := p.reader.Sync(); err != nil {
			return err
		}
	}
	for lane := range wire.Lanes {
		if b := &p.batches[lane]; b.size > 0 {
			p.head.Sent[lane] = p.at
			if err := p.send(ctx, lane, b.Message); err != nil {
				return err
			}
			p.published.Add(uint64(len(b.Events)))
			b.reset()
		}
	}
	p.position.Store(p.at.Position)
	p.records.Store(p.at.Seq)
	p.alarms.raiseAfterGrace(alarmPublish, nil)
	return nil
}

func (p *publisher) send(ctx context.Context, lane wire.Lane, m wire.Message) (err error) {
	head := p.head
	head.Fence = m.Fence
	whole := head
	whole.Changes, whole.Lines, whole.Names, whole.Events = m.Changes, m.Lines, m.Names, m.Events
	p.buf, p.sentAt = whole.Append(p.buf[:0]), time.Now()
	p.last, err = p.broker.append(ctx, p.Pair, lane, p.last, p.buf)
	if err == nil {
		p.acked = &head
	}
	return err
}
