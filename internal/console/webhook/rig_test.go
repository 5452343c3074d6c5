package webhook

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/storetest"
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

const (
	secret    = "whsec_dGhpcyBpcyBvbmx5IGEga2V5IGZvciB0ZXN0cy4uLi4="
	oldSecret = "whsec_YW5kIHRoaXMgaXMgdGhlIG9uZSBiZWZvcmUgaXQuLi4="
)

// hang stands for a status that never comes.
const hang = -1

// An inbox is a member's receiver, on loopback.
type inbox struct {
	*httptest.Server
	mu       sync.Mutex
	status   int
	attempts map[int]int // by the status that they met
	taken    []message
}

type message struct{ id, body, words string }

func newInbox(t *testing.T) *inbox {
	in := &inbox{status: http.StatusNoContent, attempts: map[int]int{}}
	in.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil {
			return // the sender has given up
		}
		for _, s := range []string{secret, oldSecret} {
			if err := must(standardwebhooks.NewWebhook(s)).Verify(body, r.Header); err != nil || r.URL.Path != "/hook" {
				t.Errorf("%s: %v", r.URL, err)
			}
		}
		var p struct{ Type, Text string }
		check(json.Unmarshal(body, &p))
		in.mu.Lock()
		status := in.status
		in.attempts[status]++
		if status == http.StatusNoContent {
			in.taken = append(in.taken, message{r.Header.Get("webhook-id"), string(body), p.Type + "|" + p.Text})
		}
		in.mu.Unlock()
		if status == hang {
			<-r.Context().Done()
			return
		}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	}))
	t.Cleanup(in.Close)
	return in
}

func (in *inbox) answer(status int) {
	in.mu.Lock()
	defer in.mu.Unlock()
	in.status = status
}

func (in *inbox) met(status int) int {
	in.mu.Lock()
	defer in.mu.Unlock()
	return in.attempts[status]
}

// messages leaves out repeats, which must be the same message.
func (in *inbox) messages() (distinct []message) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, m := range in.taken {
		if !slices.Contains(distinct, m) {
			distinct = append(distinct, m)
		}
	}
	return distinct
}

// A rig is a sender on the records of a stand-in daemon.
type rig struct {
	*storetest.Daemon
	t       *testing.T
	inboxes map[string]*inbox
	cursors string
	pace    pace
	sender  *Sender
	stop    func()
}

func newRig(t *testing.T, members ...string) *rig {
	t.Parallel()
	r := &rig{Daemon: storetest.Start(t, config.Default().Journal), t: t, inboxes: map[string]*inbox{}, cursors: filepath.Join(t.TempDir(), "cursors.json")}
	r.pace = pace{poll: 2 * time.Millisecond, timeout: time.Hour, firstPause: 2 * time.Millisecond, longestPause: 20 * time.Millisecond, patience: 20 * time.Millisecond}
	for _, member := range members {
		r.inboxes[member] = newInbox(t)
	}
	r.Sync()
	return r
}

// start returns once every member has its place in the log.
func (r *rig) start() *rig {
	text := "version = 1\n"
	for member, in := range r.inboxes {
		text += fmt.Sprintf("[[webhook]]\nmember = %q\nurl = %q\nsecret = %q\nold_secret = %q\n", member, in.URL+"/hook?token=hidden", secret, oldSecret)
	}
	s := must(newSender(Options{
		Receivers: must(parseConfig("", []byte(text))), Cursors: r.cursors, Log: slog.New(slog.DiscardHandler),
		StateDir: func() (store.Dir, error) { return r.Dir, nil },
	}, r.pace))
	ctx, cancel := context.WithCancel(context.Background())
	ended := make(chan error)
	go func() { ended <- s.Run(ctx) }()
	r.sender, r.stop = s, sync.OnceFunc(func() { cancel(); check(<-ended) })
	r.t.Cleanup(r.stop)
	r.Await("the first look", func() (placed bool) {
		s.locked(func() { placed = s.progress.Log.Seq > 0 })
		return placed
	})
	return r
}

// expect waits for a member to have had just these messages, each given by its type and the start of its text.
func (r *rig) expect(member string, want ...string) []message {
	r.t.Helper()
	r.Await(fmt.Sprint(member, " to be sent ", want), func() bool { return len(r.inboxes[member].messages()) >= len(want) })
	got := r.inboxes[member].messages()
	if !slices.EqualFunc(got, want, func(m message, start string) bool { return strings.HasPrefix(m.words, start) }) {
		r.t.Fatalf("%s was sent %q, want %q", member, got, want)
	}
	return got
}

// alarm returns an alarm's detail, which is empty unless it is raised.
func (r *rig) alarm(name string) string {
	alarms := r.sender.Alarms()
	if i := indexOf(alarms, name); i >= 0 {
		return alarms[i].Detail
	}
	return ""
}

func (r *rig) awaitAlarm(name, part string) {
	r.t.Helper()
	r.Await(name+" to say "+part, func() bool { return strings.Contains(r.alarm(name), part) })
}
