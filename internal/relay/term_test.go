package relay_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/demo/hosts"
)

// laggingBroker starts one server on which reads of the keys pass through the test. While
// stale is set, they are answered with that revision, as by a server that is behind.
func laggingBroker(t *testing.T, stale *atomic.Uint64) (url string, js jetstream.JetStream) {
	s := must(server.NewServer(&server.Options{Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true, NoLog: true}))(t)
	s.Start()
	t.Cleanup(s.Shutdown)
	var conn *nats.Conn
	eventually(t, "connecting", func() (err error) {
		conn, err = nats.Connect(s.ClientURL())
		return err
	})
	t.Cleanup(conn.Close)
	js = must(jetstream.New(conn))(t)

	// The server maps a subject only once, so the test asks it under other names.
	const leader, direct = "$JS.API.STREAM.MSG.GET.KV_MWRP", "$JS.API.DIRECT.GET.KV_MWRP"
	for from, to := range map[string]string{leader: "asked.leader", direct + ".>": "asked.direct.>", "ask.leader": leader, "ask.direct": direct} {
		check(t, s.GlobalAccount().AddMapping(from, to))
	}
	must(conn.Subscribe("asked.>", func(m *nats.Msg) {
		way, query := "ask.leader", m.Data
		if key, ok := strings.CutPrefix(m.Subject, "asked.direct."); ok {
			way, query = "ask.direct", fmt.Appendf(nil, `{"last_by_subj":%q}`, key)
		}
		if revision := stale.Load(); revision != 0 {
			query = fmt.Appendf(nil, `{"seq":%d}`, revision)
		}
		_ = conn.PublishRequest(way, m.Reply, query) // a request that is lost is made again
	}))(t)
	check(t, conn.Flush())
	return s.ClientURL(), js
}

func TestAPromotedHostIsNotFencedByThePast(t *testing.T) {
	t.Parallel()
	var stale atomic.Uint64
	url, js := laggingBroker(t, &stale)
	r := newRig(t)
	old, next := r.daemon("old", "--pair", "east", "--url", url, "--replicas", "1"), r.daemon("next", "--pair", "east", "--standby", "--url", url, "--replicas", "1")
	check(t, old.StartRelay())
	expectRole("primary", old)
	check(t, next.StartRelay())
	expectRole("standby", next)
	old.Crash()
	next.do("promote")

	// It may have only its stored term to go by, or, after the first release, only its own messages.
	for _, forget := range []func(){
		func() { check(t, os.RemoveAll(filepath.Join(next.StateDir(), "relay", "MWRP.term.json"))) },
		func() { check(t, must(js.Stream(context.Background(), "MWRP"))(t).Purge(context.Background())) },
	} {
		next.Relay.Kill()
		forget()
		stale.Store(1)
		next.restartRelay()
		expect("the outcome", "it waits", func(s hosts.State) string {
			if strings.Contains(alarm(s, "relay-broker"), "the broker is behind") {
				return "it waits"
			}
			return s.Role()
		}, next)
		stale.Store(0)
		expectAlarm("relay-broker", false, next)
		expectRole("primary", next)
		next.do("reset G")
	}

	// A claim that really is later still fences it.
	keys := must(js.KeyValue(context.Background(), "MWRP"))(t)
	must(keys.Put(context.Background(), "primary.east", must(os.ReadFile("testdata/key-v1.json"))(t)))(t)
	expectRole("fenced", next)
}

// A stream allows only so many consumers, so a relay that is stuck must leave none behind.
func TestAConsumerIsGivenBack(t *testing.T) {
	t.Parallel()
	url, js := laggingBroker(t, new(atomic.Uint64))
	ctx := context.Background()
	stream := must(js.CreateStream(ctx, jetstream.StreamConfig{Name: "MWRP", Subjects: []string{"MWRP.log.*.*"}}))(t)
	var made, deleted atomic.Int32
	must(js.Conn().Subscribe("$JS.API.CONSUMER.CREATE.MWRP.>", func(*nats.Msg) { made.Add(1) }))(t)
	must(js.Conn().Subscribe("$JS.API.CONSUMER.DELETE.MWRP.>", func(*nats.Msg) { deleted.Add(1) }))(t)
	check(t, js.Conn().Flush())

	h := newRig(t).daemon("a", "--url", url, "--replicas", "1")
	check(t, h.StartRelay())
	expectRole("primary", h)
	// A message of a later version fails each time that it is tried.
	must(js.Publish(ctx, "MWRP.log.other.rule", []byte("MWRPRLAY\x03\x00\x00\x00\x00\x00\x00\x00")))(t)
	expectAlarm("relay-feed", true, h)
	eventually(t, "the consumers", func() error {
		info, err := stream.Info(ctx)
		if made, deleted := made.Load(), deleted.Load(); err == nil && (made == 0 || made != deleted || info.State.Consumers != 0) {
			err = fmt.Errorf("%d were made, %d were deleted, and %d are left", made, deleted, info.State.Consumers)
		}
		return err
	})
}
