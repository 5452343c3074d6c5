package e2e

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/testing/testenv"
)

var soak = flag.Duration("soak", 3*time.Second, "how long TestNoCollectionWhileTrading trades")

// A long soak is paced, so that it holds one very busy day however long it is.
const mostRounds, mostCheckpoints = 5000, 1000

// A tracedVenue has a daemon that prints a line for each collection, and an mwrpweb to scrape.
type tracedVenue struct {
	*venue
	metrics string // the URL
}

func newTracedVenue(t *testing.T, env ...string) *tracedVenue {
	v := &tracedVenue{venue: newVenue(t)}
	testenv.Build(t, "mwrpweb")
	v.configure(fmt.Sprintf("%s[journal]\ncheckpoint_interval = \"%ds\"\nsegment_size = \"1MiB\"\nmax_size = \"64MiB\"\n", venueCapacity, 1+*soak/time.Second/mostCheckpoints))
	v.prepare = func(cmd *exec.Cmd) {
		*cmd = *exec.Command(cmd.Path, cmd.Args[1:]...) // with no time limit, which a soak would pass
		cmd.Env = append(append(os.Environ(), "GODEBUG=gctrace=1", "GOGC=", "GOMEMLIMIT="), env...)
	}
	v.start().open(venuePatience)
	web, err := launch.Spawn(filepath.Join(v.bin, "mwrpweb"), "--run-dir", v.run, "--listen", "127.0.0.1:0")
	v.must(err)
	t.Cleanup(web.Kill)
	v.until("mwrpweb to serve", func() bool {
		v.metrics = regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(web.Log()) + "/metrics"
		return v.metrics != "/metrics"
	})
	return v
}

func (v *tracedVenue) scrape() string {
	resp, err := http.Get(v.metrics)
	v.must(err)
	defer resp.Body.Close()
	body, err := io.ReadAll(resp.Body)
	v.must(err)
	return string(body)
}

// trigger has A breach its limit, and enables it again.
func (v *venue) trigger() (id uint64) {
	v.Helper()
	v.send("A", 11, engine.Accepted)
	v.send("A", 1, engine.Limit)
	resp, err := control.Call(v.run, control.Request{Op: control.Do, Command: rule.Command{Op: rule.OpEnable, Target: "A"}, Reason: "test"})
	v.must(err)
	return resp.Outcome.Trigger
}

func (v *venue) awaitEvidence(trigger uint64) {
	v.Helper()
	v.until("the evidence", func() bool {
		_, err := store.Dir(v.state).SavedEvidence(trigger)
		return err == nil
	})
}

// round does a little of everything that a trading day has.
func (v *tracedVenue) round() {
	v.send("BIG", 20_000, engine.Accepted)
	trigger := v.trigger()
	v.ctl("set-limit G orders-simple 7 day block --reason asked", 0, "")
	v.ctl("status", 0, "garbage collection")
	if text := v.scrape(); !strings.Contains(text, "mwrp_collections_while_trading_total ") {
		v.Fatalf("the scrape has:\n%s", text)
	}
	v.awaitEvidence(trigger)
}

func (v *tracedVenue) describe(padding int) *control.Info {
	resp, err := control.Call(v.run, control.Request{Op: control.Describe, Reason: strings.Repeat("x", padding)})
	v.must(err)
	return resp.Info
}

// litter makes the daemon allocate more than a running collector would let lie.
func (v *tracedVenue) litter() {
	for from := v.describe(0).AllocatedBytes; v.describe(1<<20).AllocatedBytes < from+(64<<20); {
	}
}

// collections returns the trace's lines after that of the collection that the daemon forces before it serves.
func (v *tracedVenue) collections() []string {
	_, serving, found := strings.Cut(v.daemon.Log(), "(forced)")
	if !found {
		v.Fatal("the trace lacks the collection at the start")
	}
	return regexp.MustCompile(`gc \d+ @.*`).FindAllString(serving, -1)
}

func TestNoCollectionWhileTrading(t *testing.T) {
	v := newTracedVenue(t)
	v.round() // which allocates the buffers that are kept
	before, start, rounds := v.describe(0).AllocatedBytes, time.Now(), uint64(0)
	checkpoints := map[string]bool{}
	for ; rounds < 10 || len(checkpoints) < 3 || time.Since(start) < *soak; rounds++ {
		time.Sleep(time.Until(start.Add(*soak / mostRounds * time.Duration(rounds))))
		v.round()
		files, err := store.Dir(v.state).Checkpoints()
		v.must(err)
		for _, f := range files {
			checkpoints[f.Path] = true
		}
	}
	garbage, s := v.describe(0).AllocatedBytes-before, v.status()
	t.Logf("in %s: %d events, %d triggers, %d commands, %d scrapes and %d checkpoints; %d bytes were allocated, under a limit of %d",
		time.Since(start).Round(time.Second), s.Daemon.Events, s.Daemon.Triggers, 2*rounds, rounds, len(checkpoints), garbage, s.Daemon.Memory.Limit)
	// The bound is loose, but evidence that was gathered in the daemon's own heap would exceed it.
	if most := (2 << 20) + rounds*(64<<10) + uint64(len(checkpoints))*(256<<10); garbage > most && !testenv.Race {
		t.Errorf("the daemon allocated %d bytes, and should have at most %d", garbage, most)
	}
	if *soak < time.Minute { // a soak needs the room for its own garbage
		v.litter()
	}
	if m := v.status().Daemon.Memory; m.Collections != 0 {
		t.Errorf("status has %+v", m)
	}
	v.stop()
	if lines := v.collections(); len(lines) > 0 {
		t.Errorf("the daemon collected while it served:\n%s", strings.Join(lines, "\n"))
	}
	t.Logf("the daemon said:\n%s", v.daemon.Log())
}

// This also shows that the test above can fail.
func TestTheOperatorsSettingsBringCollectionsThatShow(t *testing.T) {
	for _, setting := range []string{"GOGC=100", "GOMEMLIMIT=40MiB"} {
		t.Run(setting, func(t *testing.T) {
			v := newTracedVenue(t, setting)
			v.round()
			v.litter()
			v.until("the trace to show a collection", func() bool { return len(v.collections()) > 0 })
			counted := regexp.MustCompile(`\nmwrp_collections_while_trading_total [1-9]`)
			v.until("the metrics to count it", func() bool { return counted.MatchString(v.scrape()) })
			if text := v.ctl("status", 0, "while trading"); strings.Contains(text, " 0 garbage") {
				t.Error(text)
			}
		})
	}
}
