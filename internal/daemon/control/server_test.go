package control

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

func serveIn(t *testing.T, dir string, handle Handler) {
	s, err := Listen(Path(dir), func(string) error { return nil }, handle)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
}

// goldenLines returns requests, each followed by its response. v1.jsonl is the first release's, and the
// other files have the requests and the keys that it lacks. A key that is added later gets a file of its own.
func goldenLines(t testing.TB) (lines [][]byte) {
	for _, name := range []string{"v1.jsonl", "v1-operators.jsonl", "v1-relay.jsonl"} {
		golden, err := os.ReadFile(filepath.Join("testdata", name))
		testenv.Must(t, err)
		lines = slices.AppendSeq(lines, bytes.Lines(golden))
	}
	return lines
}

func TestVersion1OnTheWire(t *testing.T) {
	for pair := range slices.Chunk(goldenLines(t), 2) {
		dir := testenv.RunDir(t)
		serveIn(t, dir, func(req *Request, by record.Actor) (resp Response, err error) {
			if sent, _ := json.Marshal(req); string(sent)+"\n" != string(pair[0]) {
				t.Errorf("a client would send %s\nin place of %s", sent, pair[0])
			}
			if int(by.UID) != os.Geteuid() || int(by.PID) != os.Getpid() {
				t.Errorf("the peer is %+v", by)
			}
			err = json.Unmarshal(pair[1], &resp)
			return resp, err
		})
		conn, err := dial(Path(dir))
		if err != nil {
			t.Fatal(err)
		}
		_, _ = conn.Write(pair[0])
		if got, _ := io.ReadAll(conn); !bytes.Equal(got, pair[1]) {
			t.Errorf("the response is %sin place of %s", got, pair[1])
		}
		conn.Close()
	}
}

func TestBadRequests(t *testing.T) {
	for line, want := range map[string]string{
		`{"version":2,"op":"sync"}` + "\n":          "version 2",
		`{"version":1,"op":"do","dry":true}` + "\n": "upgrade mwrpd",
		`{"version":1,"op":"sync"} {}` + "\n":       "one JSON object",
		`{"version":1,"op":"sync"}`:                 "incomplete",
		strings.Repeat(" ", MaxRequest) + "\n":      "too large",
	} {
		if _, err := ReadRequest(strings.NewReader(line)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.50q gives %v, and should say %q", line, err, want)
		}
	}
}

func TestBusyServersRefuse(t *testing.T) {
	for name, c := range map[string]struct{ room, size int }{"small": {MaxConnections, 1}, "large": {maxLarge, 2 * smallRequest}} {
		t.Run(name, func(t *testing.T) {
			dir, entered, release := testenv.RunDir(t), make(chan bool), make(chan bool)
			serveIn(t, dir, func(*Request, record.Actor) (Response, error) {
				entered <- true
				<-release
				return Response{}, nil
			})
			req, answers := Request{Reason: strings.Repeat("x", c.size)}, make(chan error)
			for range c.room {
				go func() {
					_, err := Call(dir, req)
					answers <- err
				}()
				<-entered
			}
			if _, err := Call(dir, req); !errors.As(err, new(*RefusedError)) || !strings.Contains(err.Error(), "try again") {
				t.Errorf("one more gets %v", err)
			}
			close(release)
			for range c.room {
				if err := <-answers; err != nil {
					t.Error(err)
				}
			}
		})
	}
}

func TestALongPath(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has a short name for a directory")
	}
	dir := filepath.Join(testenv.RunDir(t), strings.Repeat("d", 200))
	if err := os.Mkdir(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	serveIn(t, dir, func(*Request, record.Actor) (Response, error) { return Response{Seq: 3}, nil })
	if resp, err := Call(dir, Request{Op: Sync}); err != nil || resp.Seq != 3 {
		t.Errorf("got %+v, %v", resp, err)
	}
}

// What is accepted goes into the audit log, so it must encode, and mean the same when read back.
func FuzzReadRequest(f *testing.F) {
	for _, line := range goldenLines(f) {
		f.Add(line)
	}
	f.Add([]byte(`{"version":1,"op":"do","command":{"op":"settings"},"settings":{"units":[{"unit":"A","market":"ISE"}],"limits":[{"target":"A","count":"orders-simple"}]}}` + "\n"))
	f.Fuzz(func(t *testing.T, line []byte) {
		req, err := ReadRequest(bytes.NewReader(line))
		if err != nil {
			return
		}
		first, err := json.Marshal(req)
		if err != nil || req.Version != Version {
			t.Fatalf("accepted %+v: %v", req, err)
		}
		again, err := ReadRequest(bytes.NewReader(append(first, '\n')))
		if second, _ := json.Marshal(again); err != nil || !bytes.Equal(first, second) {
			t.Fatalf("%s reads back as %s: %v", first, second, err)
		}
	})
}
