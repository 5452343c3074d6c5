package relay

import (
	"context"
	"errors"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/journal"
)

// This file is the publisher's part when the state directory has been restored from a backup. The
// stream then says that the host has published records and events that it has yet to make, and
// without this it would publish nothing, not even a kill, until it had made as many again.
//
// The feeder brings the host's own later blocks, enables and settings back from the stream, but
// not its own events and resets. So its counts may differ from the other hosts'.

// passRestore moves the publisher back to the first record that was made after its last message,
// if the log is not the one that the message came from.
func (p *publisher) passRestore(ctx context.Context, last *wire.Message, now journal.Cursor) error {
	if now.Seq == 0 {
		return errors.New("the daemon's regions cannot be read") // it has recorded its start
	}
	if restored, err := p.isRestored(last, now); err != nil || !restored {
		return err
	}
	since := last.Read.Time
	if since == 0 && p.last != 0 {
		raw, err := p.broker.get(ctx, p.Stream, query{Seq: p.last})
		if err != nil {
			return err
		}
		since = raw.Time.UnixNano()
	}
	if first, err := p.recordAfter(since, now.Seq); err != nil {
		return err
	} else if first != nil && since != 0 {
		now = journal.Cursor{Position: first.Position, Seq: first.Seq - 1}
	}
	p.head.Sent, p.head.Read, p.head.Restored = [wire.Lanes]journal.Cursor{now, now, now}, wire.Stamp{}, time.Now().Unix()
	p.announced, last.Fence = false, false
	p.alarms.raiseUntilRestart(alarmGap, "the state directory is older than what this host has published: its blocks, enables and settings are taken back from the stream, but its counts lack its own later events")
	return p.send(ctx, wire.Shared, wire.Message{})
}

// isRestored reports whether the daemon's history has parted from the one that last was published from.
func (p *publisher) isRestored(last *wire.Message, now journal.Cursor) (restored bool, err error) {
	var sent journal.Cursor
	for _, lane := range last.Sent {
		sent = journal.Cursor{Position: max(sent.Position, lane.Position), Seq: max(sent.Seq, lane.Seq)}
	}
	if now.Position < sent.Position || now.Seq < sent.Seq {
		return true, nil
	}
	if read := last.Read; read.Seq != 0 {
		if r, err := p.recordFrom(read.Seq); err != nil || r != nil && r.Seq == read.Seq && wire.StampOf(r) != read {
			return true, err
		}
	}
	// The backup may have all the records, and lack only events. The daemon then started before the place that was sent.
	err = p.eachRecord(sent.Seq+1, func(r *record.Record) (bool, error) {
		restored = r.Kind == record.KindStart && r.Position < sent.Position
		return !restored && r.Position < sent.Position, nil
	})
	return restored, err
}
