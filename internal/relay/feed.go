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
	"github.com/mwrp/mwrp/internal/relay/wire"
	"github.com/mwrp/mwrp/internal/store/audit"
)

// A feeder applies the stream to the daemon, in order. An event's sequence number in the
// seat is its Offset, and a command's record and the state's Reach hold its message's number, so the daemon
// itself remembers what has been applied. The seat is like any engine's, so a
// program that spans hosts is shared here even if only one local engine trades it.
type feeder struct {
	*relay
	saved  savedProgress
	loaded bool
	// What the stream held when the relay started: its last message, and the last that this
	// host had said it had applied. The daemon may since have lost those, or only their records.
	endAtStart, seenBefore uint64
	// What the daemon's state reflected then, and its last record.
	reach          record.Reach
	recordsAtStart uint64

	lines    *audit.Follower
	linesRun int64  // the daemon's run in which lines was opened
	queued   uint64 // the last record that was read from the daemon's queue

	toSave      chan savedProgress
	offeredAt   time.Time
	lastOffered [3]uint64 // Applied, QuietTo and Record

	message wire.Message
	known   map[string]localUnit
	targets []localUnit // of the message's Names
}

// A localUnit is a unit as this host knows it.
type localUnit struct {
	unit uint32
	from int64 // an event before this was cleared by an enable or a reset
}

func (f *feeder) run(ctx context.Context) error {
	defer f.closeLog()
	for ctx.Err() == nil {
		f.acknowledge()
		stream, err := f.broker.js.Stream(ctx, f.Stream)
		if err != nil {
			return fmt.Errorf("stream %s: %w", f.Stream, err)
		}
		err = f.resume(ctx, stream.CachedInfo())
		if err == nil {
			err = f.consume(ctx, stream)
		}
		if held, ok := errors.AsType[*heldMessage](err); ok {
			f.hold(ctx, held)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// consume reads the stream until the lanes that it needs change, or a message cannot be applied.
// The consumer holds no state of ours: at the least doubt, another is made.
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
		f.acknowledge()
		f.offerProgress()
		f.readTo.Store(max(f.saved.Applied, f.saved.QuietTo))
		msg, err := messages.Next(jetstream.NextMaxWait(heartbeatEvery))
		switch {
		case err == nil:
			got, overdue = got+1, false
			err = f.take(ctx, msg, got)
		case errors.Is(err, nats.ErrTimeout) && !overdue:
			// Silence may be a lost delivery, or a consumer whose server has gone.
			var info *jetstream.ConsumerInfo
			end := f.streamEnd.Load()
			info, err = consumer.Info(ctx)
			if err == nil {
				f.lag.Store(info.NumPending + info.Delivered.Consumer - got)
				overdue = f.lag.Load() != 0
			}
			if err == nil && !overdue {
				f.notePass(end + 1)
				f.saved.QuietTo = end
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
	number := meta.Sequence.Stream
	if number <= f.saved.Applied {
		return nil
	}
	f.notePass(number)
	f.lag.Store(meta.NumPending + 1)
	if err := f.deal(ctx, number, msg.Data()); err != nil {
		return &heldMessage{number, msg.Data(), err}
	}
	f.lag.Store(meta.NumPending)
	return nil
}

// deal applies a message, or skips one that is damaged. After an error it may be called again.
func (f *feeder) deal(ctx context.Context, number uint64, data []byte) error {
	err := f.message.Decode(data)
	if err == nil {
		err = f.apply(ctx, number, &f.message)
	}
	if errors.Is(err, wire.ErrDamaged) {
		f.alarms.raiseUntilRestart(alarmRefused, fmt.Sprintf("message %d was skipped: %v", number, err))
	} else if err != nil {
		return err
	}
	f.saved.Applied = number
	f.applied.Store(number)
	return nil
}

func (f *feeder) apply(ctx context.Context, number uint64, m *wire.Message) error {
	err := f.readRecords()
	if err == nil && m.ID != f.id {
		err = f.feed(number, m)
	}
	if err == nil && m.ID != f.id && m.Pair == f.Pair {
		err = f.copyLines(m)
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
			if !f.gate.Relay(t.unit, 0, e.Count, e.Amount, e.Value, e.Time, uint64(offset)) {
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
