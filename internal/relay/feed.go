package relay

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A feeder applies the stream to the daemon, in order. An event's sequence number in the
// seat is its Offset, and a command's record holds its message's number, so the daemon
// itself remembers what has been applied.
type feeder struct {
	*relay
	saved     savedProgress
	loaded    bool
	savedAt   time.Time
	lastSaved [2]uint64 // Applied and Record
	lines     *audit.Follower

	message wire.Message
	known   map[string]localUnit
	targets []localUnit // of the message's Names
}

// A localUnit is a unit as this host knows it.
type localUnit struct {
	unit uint32
	from int64 // an event before this was cleared by an enable or a reset
}

func (f *feeder) run(ctx context.Context) (err error) {
	f.acknowledge()
	stream, err := f.broker.js.Stream(ctx, f.Stream)
	if err != nil {
		return fmt.Errorf("stream %s: %w", f.Stream, err)
	}
	if err := f.resume(stream.CachedInfo()); err != nil {
		return err
	}
	f.lines, err = f.followLog(f.saved.Record + 1)
	if err != nil {
		return err
	}
	defer f.lines.Close()
	for err == nil && ctx.Err() == nil {
		err = f.consume(ctx, stream)
	}
	return err
}

func (f *feeder) progressPath() string { return f.path(f.Stream + ".json") }

// resume finds where to go on from.
func (f *feeder) resume(info *jetstream.StreamInfo) (err error) {
	synced, err := f.call(control.Request{Op: control.Sync}) // so that the audit log has all that was brought
	if err != nil {
		return err
	}
	m, id := &f.saved, info.Config.Metadata[idKey]
	if !f.loaded {
		*m, err = loadProgress(f.progressPath())
		if err != nil {
			return err
		}
		if m.Version == 0 {
			m.Version, m.Stream, m.Record = wire.Version, id, synced.Seq
			if err := m.save(f.progressPath()); err != nil {
				return err
			}
		}
		// A seat that is behind the saved progress has lost events with the power. One with no number may just be new.
		if fed := wire.Offset(f.gate.LastSeq()); fed > m.Fed {
			m.Applied, m.Fed = max(m.Applied, fed.Message()-1), fed
		} else if fed != 0 && fed < m.Fed {
			m.Applied, m.Fed = fed.Message()-1, fed
		}
		f.loaded = true
	}
	if m.Stream != id {
		f.fail(fmt.Errorf("stream %s is not the one that this host has been following: give every host a new --stream", f.Stream))
		return context.Canceled
	}
	if first := info.State.FirstSeq; m.Applied != 0 && first > m.Applied+1 {
		f.alarms.raiseUntilRestart(alarmGap, fmt.Sprintf("messages %d to %d left the stream before this host read them: compare its blocks and limits with another host's", m.Applied+1, first-1))
	}
	f.known = map[string]localUnit{}
	f.applied.Store(m.Applied)
	return nil
}

// consume reads the stream until the lanes that it needs change. The consumer holds no
// state of ours: at the least doubt, another is made.
func (f *feeder) consume(ctx context.Context, stream jetstream.Stream) error {
	subjects := []string{f.broker.subject("*", wire.Shared.String()), f.broker.subject("*", wire.Rule.String())}
	primary := f.election.is(record.Primary)
	if !primary {
		subjects = append(subjects, f.broker.subject(f.Pair, wire.Own.String()))
	}
	name := f.Host + "-" + rand.Text()
	defer f.work.Go(func() { f.broker.deleteConsumer(name) }) // a request that timed out may have made it too
	consumer, err := stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Name: name, FilterSubjects: subjects, DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: f.saved.Applied + 1,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 10 * time.Second,
	})
	if err != nil {
		return fmt.Errorf("cannot read stream %s: %w", f.Stream, err)
	}
	messages, err := consumer.Messages(jetstream.PullMaxMessages(64))
	if err != nil {
		return err
	}
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()
	for got, overdue := uint64(0), false; primary == f.election.is(record.Primary); {
		if err := f.housekeep(); err != nil {
			return err
		}
		msg, err := messages.Next(jetstream.NextMaxWait(heartbeatEvery))
		switch {
		case err == nil:
			got, overdue = got+1, false
			err = f.take(ctx, msg, got)
		case errors.Is(err, nats.ErrTimeout) && !overdue:
			// Silence may be a lost delivery, or a consumer whose server has gone.
			var info *jetstream.ConsumerInfo
			info, err = consumer.Info(ctx)
			if err == nil {
				f.lag.Store(info.NumPending + info.Delivered.Consumer - got)
				overdue = f.lag.Load() != 0
			}
		}
		if err != nil {
			return fmt.Errorf("cannot follow stream %s: %w", f.Stream, err)
		}
		f.alarms.raiseAfterGrace(alarmFeed, nil)
	}
	return nil
}

// take applies the consumer's nth message.
func (f *feeder) take(ctx context.Context, msg jetstream.Msg, nth uint64) error {
	meta, err := msg.Metadata()
	if err != nil {
		return err
	} else if meta.Sequence.Consumer != nth {
		return errors.New("a message was lost on its way from the broker")
	}
	number, m := meta.Sequence.Stream, &f.message
	if number <= f.saved.Applied {
		return nil
	}
	f.lag.Store(meta.NumPending + 1)
	err = m.Decode(msg.Data())
	if err == nil {
		err = f.apply(ctx, number, m)
	}
	if errors.Is(err, wire.ErrDamaged) {
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("message %d was skipped: %v", number, err))
	} else if err != nil {
		return fmt.Errorf("message %d: %w", number, err)
	}
	f.saved.Applied = number
	f.applied.Store(number)
	f.lag.Store(meta.NumPending)
	return nil
}

func (f *feeder) apply(ctx context.Context, number uint64, m *wire.Message) error {
	changed, err := f.saved.follow(f.lines)
	if changed {
		clear(f.known)
	}
	if err == nil && m.ID != f.id {
		err = f.feed(number, m)
	}
	if err == nil && m.ID != f.id && m.Pair == f.Pair {
		err = copyLines(f.path(fmt.Sprintf("audit-%s-%s.jsonl", m.Host, m.ID)), m.Lines)
	}
	if err == nil && len(m.Changes) > 0 && number > f.saved.Command {
		err = f.applyChanges(ctx, number, m)
	}
	return err
}

// feed puts a message's events into the seat.
func (f *feeder) feed(number uint64, m *wire.Message) error {
	f.targets = f.targets[:0]
	for _, name := range m.Names {
		t, err := f.lookup(name)
		if err != nil {
			return err
		}
		f.targets = append(f.targets, t)
	}
	fed := uint64(0)
	defer func() { f.received.Add(fed) }()
	for i := range m.Events {
		e, offset := &m.Events[i], wire.OffsetOf(number, i+1)
		if t := f.targets[e.Unit]; offset > f.saved.Fed && e.Time >= t.from {
			if !f.gate.Relay(t.unit, 0, e.Count, e.Amount, e.Time, uint64(offset)) {
				return errors.New("the daemon is not reading the relay's ring")
			}
			f.saved.Fed, fed = offset, fed+1
		}
	}
	if fed > 0 {
		f.gate.Sync() // wakes the daemon, and keeps us from running ahead of it
		f.delay.Store(max(f.delay.Load(), time.Now().UnixNano()-m.Events[0].Time))
	}
	return nil
}

func (f *feeder) lookup(name string) (localUnit, error) {
	if t, ok := f.known[name]; ok {
		return t, nil
	}
	unit, err := f.gate.Lookup(name)
	t := localUnit{unit, f.saved.Cleared[rule.Fold(f.view.Place(unit).Program)]}
	if errors.Is(err, gate.ErrNoAnswer) {
		return t, err
	} else if err != nil {
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("the events of unit %.140q are not counted here: %v", name, err))
		t.from = math.MaxInt64
	}
	if !errors.Is(err, gate.ErrUnrecorded) { // which passes, but must not hold up the blocks behind it
		f.known[name] = t
	}
	return t, nil
}

// acknowledge answers delete requests at once, as this seat has no orders to delete.
func (f *feeder) acknowledge() {
	for d, ok := f.gate.NextDelete(); ok; d, ok = f.gate.NextDelete() {
		f.gate.Acknowledge(d.Number)
	}
}

func (f *feeder) housekeep() error {
	f.acknowledge()
	if now := [2]uint64{f.saved.Applied, f.saved.Record}; now != f.lastSaved && time.Since(f.savedAt) > 5*time.Second {
		f.lastSaved, f.savedAt = now, time.Now()
		return f.saved.save(f.progressPath())
	}
	return nil
}
