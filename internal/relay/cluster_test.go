package relay_test

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/demo/hosts"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var serverBuilt sync.Once

// natsServer builds nats-server from the module that go.mod names.
func natsServer(t testing.TB) string {
	path := filepath.Join(testenv.Build(t), "nats-server")
	serverBuilt.Do(func() {
		build := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-w", "-o", path, "github.com/nats-io/nats-server/v2")
		build.Env = append(os.Environ(), "CGO_ENABLED=0") // or a run under the race detector would compile it all again
		if out, err := build.CombinedOutput(); err != nil {
			t.Fatalf("building nats-server: %v\n%s", err, out)
		}
	})
	return path
}

// A cluster is three nats-server processes on loopback.
type cluster struct {
	t     testing.TB
	dir   string
	store string // each server's max_file_store, if it has one
	ports []int  // three for clients, three for routes
	nodes [3]*launch.Process
}

func newCluster(t testing.TB, store string) *cluster {
	c := &cluster{t: t, store: store, dir: t.TempDir(), ports: must(hosts.FreePorts(6))(t)}
	t.Cleanup(func() {
		for _, node := range c.nodes {
			if node != nil {
				node.Kill()
			}
		}
	})
	for i := range c.nodes {
		c.start(i)
	}
	return c
}

func (c *cluster) start(i int) {
	path := filepath.Join(c.dir, fmt.Sprintf("n%d.conf", i))
	limit := ""
	if c.store != "" {
		limit = ", max_file_store: " + c.store
	}
	config := fmt.Sprintf(`server_name: n%d
listen: "127.0.0.1:%d"
jetstream { store_dir: %q, sync_interval: always%s }
cluster { name: test, listen: "127.0.0.1:%d", routes: ["nats://127.0.0.1:%d", "nats://127.0.0.1:%d", "nats://127.0.0.1:%d"] }
`, i, c.ports[i], path+".data", limit, c.ports[3+i], c.ports[3], c.ports[4], c.ports[5])
	check(c.t, os.WriteFile(path, []byte(config), 0o644))
	c.nodes[i] = must(launch.Spawn(natsServer(c.t), "-c", path))(c.t)
}

func (c *cluster) addresses() (addresses []string) {
	for _, port := range c.ports[:3] {
		addresses = append(addresses, fmt.Sprintf("127.0.0.1:%d", port))
	}
	return addresses
}

func (c *cluster) client() jetstream.JetStream {
	var conn *nats.Conn
	eventually(c.t, "connecting", func() (err error) {
		conn, err = nats.Connect(strings.Join(c.addresses(), ","))
		return err
	})
	c.t.Cleanup(conn.Close)
	return must(jetstream.New(conn, jetstream.WithDefaultTimeout(2*time.Second)))(c.t)
}

// killLeader kills the server that leads the stream, and returns its number.
func (c *cluster) killLeader() int {
	js := c.client()
	for range 60 {
		if s, err := js.Stream(context.Background(), "MWRP"); err == nil && s.CachedInfo().Cluster.Leader != "" {
			i := int(s.CachedInfo().Cluster.Leader[1] - '0')
			c.nodes[i].Kill()
			return i
		}
		time.Sleep(500 * time.Millisecond)
	}
	c.t.Fatal("the stream has no leader")
	return 0
}

// A link is one host's way to the cluster: a TCP proxy to each server.
type link struct {
	urls  []string
	mu    sync.Mutex
	down  bool
	conns []net.Conn
}

func (c *cluster) link() *link {
	l := new(link)
	c.t.Cleanup(l.cut)
	for _, server := range c.addresses() {
		listener := must(net.Listen("tcp", "127.0.0.1:0"))(c.t)
		c.t.Cleanup(func() { _ = listener.Close() })
		l.urls = append(l.urls, "nats://"+listener.Addr().String())
		go func() {
			for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
				l.join(near, server)
			}
		}()
	}
	return l
}

func (l *link) join(near net.Conn, server string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down {
		_ = near.Close()
		return
	}
	far, err := net.Dial("tcp", server)
	if err != nil {
		_ = near.Close()
		return
	}
	l.conns = append(l.conns, near, far)
	for _, ends := range [][2]net.Conn{{near, far}, {far, near}} {
		go func() {
			_, _ = io.Copy(ends[0], ends[1])
			_ = ends[0].Close()
		}()
	}
}

func (l *link) cut() {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		_ = conn.Close()
	}
	l.down, l.conns = true, nil
}

func (l *link) restore() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.down = false
}
