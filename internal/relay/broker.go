package relay

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/relay/wire"
)

// patience bounds each request to the broker. Every one of them is safe to repeat.
const patience = 1500 * time.Millisecond

// idKey is the stream's metadata that tells it from an earlier one of the same name.
const idKey = "mwrp-id"

// A broker is the relay's connection. Its id and keys are set by open, before anything uses them.
type broker struct {
	name string
	conn *nats.Conn
	js   jetstream.JetStream
	full chan struct{}      // has a value once a write has found no room
	id   string             // the stream's idKey
	keys jetstream.KeyValue // only for writing: see get
}

// connect does not wait for a server, so that a host can start during a partition.
func (b *broker) connect(r *relay) (err error) {
	b.name, b.full = r.Stream, make(chan struct{}, 1)
	b.conn, err = nats.Connect(r.URL, append([]nats.Option{
		nats.Name("mwrprelay " + r.Host), nats.IgnoreDiscoveredServers(), nats.RetryOnFailedConnect(true), nats.IgnoreAuthErrorAbort(),
		nats.MaxReconnects(-1), nats.ReconnectWait(100 * time.Millisecond), nats.Timeout(patience),
		nats.PingInterval(time.Second), nats.MaxPingsOutstanding(2),
		nats.ReconnectBufSize(-1), // what could not be sent is read from the journal again
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { r.alarms.refusal(err) }),
		nats.ReconnectErrHandler(func(_ *nats.Conn, err error) { r.alarms.refusal(err) }),
	}, r.NATS...)...)
	if err != nil {
		return fmt.Errorf("cannot connect to the broker: %w", err)
	}
	b.js, err = jetstream.New(b.conn, jetstream.WithDefaultTimeout(patience))
	if err == nil {
		_, err = b.conn.Subscribe(b.heartbeatSubject(), func(m *nats.Msg) {
			if err := r.peers.receive(r.id, m.Data, time.Now()); err != nil {
				r.alarms.raiseUntilRestart(alarmRefused, err.Error())
			}
		})
	}
	if err != nil {
		b.conn.Close()
	}
	return err
}

// open finds the stream and the keys, and creates them if they do not exist. A roomKeeper bounds the stream.
func (b *broker) open(ctx context.Context, replicas int, maxAge time.Duration) (err error) {
	if !b.conn.IsConnected() {
		return nats.ErrDisconnected
	}
	if err := checkServer(b.conn.ConnectedServerVersion()); err != nil {
		return err
	}
	stream, err := b.js.Stream(ctx, b.name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		stream, err = b.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: b.name, Subjects: []string{b.subject("*", "*")}, Storage: jetstream.FileStorage, Replicas: replicas,
			MaxAge: maxAge, Metadata: map[string]string{idKey: rand.Text()},
		})
	}
	if err != nil {
		return fmt.Errorf("stream %s: %w", b.name, err)
	}
	b.id = stream.CachedInfo().Config.Metadata[idKey]
	b.keys, err = b.js.KeyValue(ctx, b.name)
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		b.keys, err = b.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: b.name, History: 16, Replicas: replicas})
	}
	if err != nil {
		return fmt.Errorf("bucket %s: %w", b.name, err)
	}
	return nil
}

// checkServer refuses a server that would ignore the wildcard in append's condition,
// and check only the message's own lane.
func checkServer(version string) error {
	var major, minor int
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err == nil && (major < 2 || major == 2 && minor < 11) {
		return fmt.Errorf("the broker is NATS %d.%d, which cannot keep a former primary out: upgrade it to 2.11 or later", major, minor)
	}
	return nil
}

func (b *broker) subject(pair, lane string) string { return b.name + ".log." + pair + "." + lane }

func (b *broker) heartbeatSubject() string { return b.name + ".beat" }

// append publishes only if after is still the last message in any of the pair's lanes.
// That one condition keeps out both a second copy and a former primary.
func (b *broker) append(ctx context.Context, pair string, lane wire.Lane, after uint64, data []byte) (uint64, error) {
	ack, err := b.js.Publish(ctx, b.subject(pair, lane.String()), data,
		jetstream.WithExpectLastSequenceForSubject(after, b.subject(pair, "*")), jetstream.WithRetryAttempts(0))
	if err != nil {
		return 0, fmt.Errorf("cannot publish: %w", b.noteWrite(err))
	}
	return ack.Sequence, nil
}

// probe writes a message that no host reads, under a name that no pair can have.
func (b *broker) probe(ctx context.Context) error {
	_, err := b.js.Publish(ctx, b.subject("_", "probe"), []byte("is there room?"), jetstream.WithRetryAttempts(0))
	return b.noteWrite(err)
}

// last reads the pair's last message into m, and returns its number, or 0 if there is none.
func (b *broker) last(ctx context.Context, pair string, m *wire.Message) (uint64, error) {
	raw, err := b.get(ctx, b.name, query{LastFor: b.subject(pair, "*")})
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return 0, nil
	} else if err != nil {
		return 0, fmt.Errorf("cannot read the last message of %s: %w", pair, err)
	}
	if err := m.Decode(raw.Data); err != nil {
		return 0, fmt.Errorf("message %d: %w", raw.Sequence, err)
	}
	return raw.Sequence, nil
}

// deleteConsumer gives a consumer's place back, since a stream allows only so many. If the broker
// cannot be told, it removes the consumer itself once that has been idle for long enough.
func (b *broker) deleteConsumer(name string) {
	_ = b.js.DeleteConsumer(context.Background(), b.name, name)
}

// nextRule returns the first trigger or command after the given message, or jetstream.ErrMsgNotFound.
func (b *broker) nextRule(ctx context.Context, after uint64) (*storedMessage, error) {
	return b.get(ctx, b.name, query{Seq: after + 1, NextFor: b.subject("*", wire.Rule.String())})
}

// A query names one message of a stream, in the words of JetStream's API.
type query struct {
	Seq     uint64 `json:"seq,omitempty"`
	LastFor string `json:"last_by_subj,omitempty"`
	NextFor string `json:"next_by_subj,omitempty"` // the first from Seq on
}

type storedMessage struct {
	Subject  string    `json:"subject"`
	Sequence uint64    `json:"seq"`
	Data     []byte    `json:"data"`
	Time     time.Time `json:"time"`
}

// get asks a stream's leader for one message. The client library would use a direct get wherever the
// stream allows that, as every bucket does, and any replica answers those, however far behind it is.
func (b *broker) get(ctx context.Context, stream string, q query) (*storedMessage, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	request, _ := json.Marshal(q) // plain values
	reply, err := b.conn.RequestWithContext(ctx, jetstream.DefaultAPIPrefix+"STREAM.MSG.GET."+stream, request)
	if err != nil {
		return nil, err
	}
	var answer struct {
		Error   *jetstream.APIError `json:"error"`
		Message *storedMessage      `json:"message"`
	}
	switch err := json.Unmarshal(reply.Data, &answer); {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", jetstream.ErrInvalidJetStreamResponse, err)
	case answer.Error != nil && answer.Error.ErrorCode == jetstream.JSErrCodeMessageNotFound:
		return nil, jetstream.ErrMsgNotFound
	case answer.Error != nil:
		return nil, answer.Error
	case answer.Message == nil:
		return nil, jetstream.ErrInvalidJetStreamResponse
	}
	return answer.Message, nil
}
