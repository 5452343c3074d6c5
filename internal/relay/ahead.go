package relay

import (
	"context"
	"time"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/relay/wire"
)

// This file publishes a host's triggers and commands while its journal cannot be written. They are
// in force here, so the other hosts must have them. Events and audit lines wait for the journal.

// stallAfter is how long a record may take to reach the journal before it is published without it.
const stallAfter = 250 * time.Millisecond

// A stall watches for a journal that has stopped.
type stall struct {
	lookedAt time.Time
	owed     uint64 // the daemon's last record at that time
	read     uint64 // the last record that sendAhead has dealt with
}

// sendAhead publishes, in order, the changes of the records that the journal should have had by now.
func (p *publisher) sendAhead(ctx context.Context) error {
	s := &p.stall
	if time.Since(s.lookedAt) < stallAfter {
		return nil
	}
	stalled := p.at.Seq < s.owed
	_, s.owed, _ = p.view.Progress()
	s.lookedAt, s.read = time.Now(), max(s.read, p.at.Seq, p.head.Sent[wire.Rule].Seq)
	if !stalled || s.read >= s.owed {
		return nil
	}
	// Records move from the daemon's queue to the log, so the queue is read first.
	unwritten := p.view.Unwritten(s.read)
	err := p.eachRecord(s.read+1, func(r *record.Record) (bool, error) { return true, p.sendChange(ctx, r) })
	for i := 0; err == nil && i < len(unwritten); i++ {
		err = p.sendChange(ctx, &unwritten[i])
	}
	return err
}

func (p *publisher) sendChange(ctx context.Context, r *record.Record) error {
	if r.Seq <= p.stall.read || !r.Complete() {
		return nil
	}
	p.stall.read = r.Seq
	p.see(r)
	if p.wasSentAhead(r) {
		return nil
	}
	change, err := p.changeOf(ctx, r)
	if err != nil || change == nil {
		return err
	}
	p.head.Ahead = wire.StampOf(r)
	return p.send(ctx, wire.Rule, wire.Message{Changes: []wire.Change{*change}})
}

// wasSentAhead reports whether r's change has been published. A reboot loses the records that were
// not on disk, and gives their numbers to later ones, so the number alone would not do.
func (p *publisher) wasSentAhead(r *record.Record) bool {
	return r.Seq <= p.head.Ahead.Seq && r.Time.UnixNano() <= p.head.Ahead.Time
}
