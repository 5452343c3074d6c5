package relay_test

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/demo/hosts"
)

const smallStore = 8 << 20

// createUnbounded makes a stream as the first release did.
func (c *cluster) createUnbounded(name, subject string) {
	js := c.client()
	eventually(c.t, "creating "+name, func() error {
		_, err := js.CreateStream(context.Background(), jetstream.StreamConfig{
			Name: name, Subjects: []string{subject}, Replicas: 3, MaxAge: 24 * time.Hour, Metadata: map[string]string{"mwrp-id": "FIRST"},
		})
		return err
	})
}

// flood publishes so many bytes, and returns how many the broker took before it first refused.
func (c *cluster) flood(subject string, bytes int) (taken int) {
	js, chunk := c.client(), make([]byte, 64<<10)
	for ; taken < bytes; taken += len(chunk) {
		if _, err := js.Publish(context.Background(), subject, chunk); err != nil {
			c.t.Logf("after %d bytes: %v", taken, err)
			break
		}
	}
	return taken
}

// anotherPair is a subject of the stream that none of the tests' hosts reads.
const anotherPair = "MWRP.log.other.own"

func smallBroker(t *testing.T) *rig {
	if testing.Short() {
		t.Skip("it waits for a full cluster's elections; the tests with one server and with a purge run the same code")
	}
	r := newRig(t)
	r.cluster = newCluster(t, "8MB")
	return r
}

func (r *rig) pairAndPeer(args ...string) (primary, standby, peer *host) {
	primary = r.host("old", append(args, "--pair", "east")...)
	expectRole("primary", primary)
	standby, peer = r.host("next", "--pair", "east", "--standby"), r.host("peer")
	expectRole("standby", standby)
	expectRole("primary", peer)
	return primary, standby, peer
}

func killAndPromote(primary, standby, peer *host) {
	primary.t.Helper()
	primary.do("kill G1")
	expectStates("G", "blocked open", standby, peer)
	primary.Crash()
	eventually(standby.t, "promote", func() error { // a broker that was full may still be electing
		if standby.State().Role() == "primary" {
			return nil
		}
		_, err := standby.Ctl("promote", "--reason", "a test")
		return err
	})
	standby.do("kill H1")
	expectStates("H", "blocked open", peer)
}

// The stream turns over several times, and drops even each host's last message.
func TestAFloodLeavesRoomForKillsAndPromotions(t *testing.T) {
	t.Parallel()
	r := smallBroker(t)
	r.cluster.createUnbounded("MWRP", "MWRP.log.*.*")
	primary, standby, peer := r.pairAndPeer()
	expect("whether the stream has a bound", true, func(s hosts.State) bool { return s.Relay.StreamMaxBytes > 0 }, peer)
	bound := int(peer.State().Relay.StreamMaxBytes)
	if bound > smallStore/4*3 || bound < smallStore/2 {
		t.Fatalf("a store of %d bytes gives a bound of %d", smallStore, bound)
	}
	expectAlarm("relay-store", false, peer)
	flood := func(bytes int) {
		eventually(t, "the flood", func() error {
			bytes -= r.cluster.flood(anotherPair, bytes)
			if bytes > 0 {
				return context.DeadlineExceeded
			}
			return nil
		})
	}
	flood(bound / 100 * 85)
	expectAlarm("relay-store", true, primary, peer)
	flood(2 * smallStore)
	primary.send("L1", 7)
	expectOrders("LOAD", 7, standby, peer)
	killAndPromote(primary, standby, peer)
}

func TestABlockThatLeftTheStreamUnreadIsSentAgain(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	a, b := r.host("a"), r.host("b")
	expectRole("primary", a, b)
	settle(a, b)
	b.link.cut()
	a.do("kill G1")
	stream := must(r.cluster.client().Stream(context.Background(), "MWRP"))(t)
	eventually(t, "finding the kill", func() error {
		_, err := stream.GetLastMsgForSubject(context.Background(), "MWRP.log.a.rule")
		return err
	})
	eventually(t, "emptying the stream", func() error { return stream.Purge(context.Background()) })
	b.link.restore()
	expectAlarm("relay-gap", true, b)
	expectStates("G", "blocked open", b)
}

func TestAPromotionThatTheStreamWouldRefuseFencesNobody(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	primary, standby, _ := r.pairAndPeer()
	js := r.cluster.client()
	eventually(t, "making the stream refuse all", func() error {
		stream, err := js.Stream(context.Background(), "MWRP")
		if err == nil {
			config := stream.CachedInfo().Config
			config.MaxMsgSize = 1
			_, err = js.UpdateStream(context.Background(), config)
		}
		return err
	})
	standby.refuses("promote", "the primary stays as it is")
	if s := standby.State(); s.Relay.Primary != primary.Name {
		t.Errorf("the key names %s", s.Relay.Primary)
	}
}

func TestAStreamThatHasFilledTheBrokerIsCutBack(t *testing.T) {
	t.Parallel()
	r := smallBroker(t)
	r.cluster.createUnbounded("MWRP", "MWRP.log.*.*")
	r.cluster.fill(anotherPair)
	killAndPromote(r.pairAndPeer())
}

func TestRoomIsMadeWhenAnotherStreamFillsTheBroker(t *testing.T) {
	t.Parallel()
	r := smallBroker(t)
	primary, standby, peer := r.pairAndPeer("--max-bytes", "4MiB")
	expect("the bound", 4<<20, func(s hosts.State) int64 { return s.Relay.StreamMaxBytes }, peer)
	r.cluster.flood(anotherPair, 3<<20)
	r.cluster.createUnbounded("NEIGHBOUR", "neighbour")
	r.cluster.fill("neighbour")
	killAndPromote(primary, standby, peer)
	expectAlarm("relay-store", true, peer)
}

// One server refuses at once, so the first promote must do.
func TestPromoteMakesRoomOnAFullServer(t *testing.T) {
	t.Parallel()
	s := must(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, JetStreamMaxStore: smallStore, JetStreamMaxMemory: smallStore,
		StoreDir: t.TempDir(), NoSigs: true, NoLog: true,
	}))(t)
	s.Start()
	t.Cleanup(s.Shutdown)
	if !s.ReadyForConnections(time.Minute) {
		t.Fatal("the server did not start")
	}
	port, r := s.Addr().(*net.TCPAddr).Port, newRig(t)
	r.cluster = &cluster{t: t, ports: []int{port, port, port}}
	primary := r.host("old", "--pair", "east", "--replicas", "1")
	expectRole("primary", primary)
	standby := r.host("next", "--pair", "east", "--replicas", "1", "--standby")
	expectRole("standby", standby)
	primary.Crash()
	r.cluster.flood(anotherPair, 3<<20)
	must(r.cluster.client().CreateStream(context.Background(), jetstream.StreamConfig{Name: "NEIGHBOUR"}))(t)
	r.cluster.fill("NEIGHBOUR")
	standby.do("promote")
	expectAlarm("relay-store", true, standby)
}

// fill publishes until a server says that its store is full.
func (c *cluster) fill(subject string) {
	js, chunk := c.client(), make([]byte, 64<<10)
	eventually(c.t, "filling the broker", func() error {
		for range 2 * smallStore / len(chunk) {
			_, err := js.Publish(context.Background(), subject, chunk)
			if e, ok := errors.AsType[*jetstream.APIError](err); ok && e.ErrorCode == 10023 {
				return nil
			} else if err != nil {
				return err
			}
		}
		return errors.New("it takes all")
	})
}
