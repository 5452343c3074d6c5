package daemon

import (
	"context"
	"fmt"
	"log/slog"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/internal/store/history"
	"github.com/mwrp/mwrp/internal/testing/testenv"
	"github.com/mwrp/mwrp/shm"
)

// The race detector sees nothing in mapped memory, not even the atomic operations
// that order a program's other accesses. So this file runs the whole daemon, with
// its hot thread, watcher, recorder and socket, over regions that are on the heap.

// patience bounds anything that the test waits for.
const patience = 2 * time.Minute

const ringSlots = 1 << 16

// A heapDaemon is a running daemon, and the gate.Host of its engines.
type heapDaemon struct {
	t      *testing.T
	opt    Options
	memory map[string][]byte // by the path of the region's file
	table  *layout.Table
	checks atomic.Int64 // by the watcher
}

func newHeapDaemon(t *testing.T) *heapDaemon {
	h := &heapDaemon{t: t, memory: map[string][]byte{}}
	dir := testenv.RunDir(t) // the state is on tmpfs too, since a slow disk would get commands refused
	h.opt = Options{
		RunDir: filepath.Join(dir, "run"), StateDir: filepath.Join(dir, "state"), Config: config.Default(), CPU: -1,
		Log: slog.New(slog.DiscardHandler), Alive: func() { h.checks.Add(1) },
		memoryOf: func(region *shm.Region) []byte {
			path := strings.TrimSuffix(region.File().Name(), ".new")
			if h.memory[path] == nil {
				h.memory[path] = make([]byte, len(region.Bytes()))
			}
			return h.memory[path]
		},
	}
	h.opt.Config.Policy.TimeZone = zone.OfNoon(time.Now())
	h.opt.Config.Policy.Unlisted = rule.UnlistedAlarm // so that the watcher asks for the units' names
	h.opt.Config.Capacity = rule.Capacity{Units: 64, RingSlots: ringSlots, PoolBytes: 1 << 20}
	h.opt.Config.Journal.CheckpointInterval = 10 * time.Millisecond
	return h
}

// start returns when the daemon serves. stop returns when it has ended.
func (h *heapDaemon) start() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	ready, ended := make(chan struct{}), make(chan error, 1)
	h.opt.Ready = func() { close(ready) }
	go func() { ended <- Run(ctx, h.opt) }()
	select {
	case <-ready:
	case err := <-ended:
		h.t.Fatal(err)
	}
	stop = sync.OnceFunc(func() {
		cancel()
		h.check(<-ended)
	})
	h.t.Cleanup(stop)
	var err error
	h.table, err = layout.NewTable(h.memory[regions.TablePath(h.opt.RunDir)])
	if err != nil {
		h.t.Fatal(err)
	}
	return stop
}

// check reports an error from any goroutine, and whether there was none.
func (h *heapDaemon) check(err error) bool {
	h.t.Helper()
	if err != nil {
		h.t.Error(err)
	}
	return err == nil
}

func (h *heapDaemon) Now() int64          { return sched.Now() }
func (h *heapDaemon) Pause(time.Duration) { time.Sleep(50 * time.Microsecond) }
func (h *heapDaemon) Barrier()            {} // every store is atomic under the race detector

func (h *heapDaemon) Peer(k int) *layout.Seat {
	seat, err := layout.NewSeat(h.memory[regions.SeatPath(h.opt.RunDir, k)], &h.table.Shape)
	h.check(err)
	return seat
}

func (h *heapDaemon) regionsOf(k int) gate.Regions {
	annex, err := layout.NewAnnex(h.memory[regions.AnnexPath(h.opt.RunDir)], &h.table.Shape)
	h.check(err)
	leases, err := layout.NewLeases(h.memory[regions.LeasesPath(h.opt.RunDir)], &h.table.Shape)
	h.check(err)
	return gate.Regions{Table: h.table, Annex: annex, Leases: leases, Seat: h.Peer(k)}
}

// trade is an engine on seat k. It sends for the shared unit, for its own and for new
// ones until done, and returns how many events the daemon must have counted for it.
func (h *heapDaemon) trade(k int, done func() bool) (sent uint64) {
	// The lock on the seat's file is how the watcher knows that the engine lives.
	file, err := shm.Open(regions.SeatPath(h.opt.RunDir, k), regions.SeatFormat, true)
	if !h.check(err) {
		return 0
	}
	defer file.Close()
	var g gate.Gate
	if !h.check(file.Lock(patience)) || !h.check(g.Attach(h.regionsOf(k), k, h, gate.Options{Name: fmt.Sprint("engine", k), MaxWait: patience})) {
		return 0
	}
	for round := 0; !done(); round++ {
		for _, name := range []string{"SHARED", fmt.Sprint("OWN", k), fmt.Sprint("NEW", k, "-", round%10)} {
			unit, err := g.Lookup(name)
			if !h.check(err) {
				return sent
			}
			for range 20 {
				if g.Order(unit, rule.Simple, time.Now().UnixNano(), 0) == gate.Accepted {
					sent++
				}
			}
			g.Fill(unit, rule.Simple, 5, time.Now().UnixNano(), 0)
			sent++
		}
		for d, ok := g.NextDelete(); ok; d, ok = g.NextDelete() {
			g.Acknowledge(d.Number)
		}
		time.Sleep(5 * time.Millisecond)
		// A peer may read a slot as it is overwritten, and knows it from the stamp. The
		// detector would report that, so no ring here goes round.
		for sent > ringSlots/2 && !done() {
			time.Sleep(5 * time.Millisecond)
		}
	}
	return sent
}

// operate gives one of each kind of request.
func (h *heapDaemon) operate() {
	limit := rule.Limit{Limit: 30, Period: rule.Second, Action: rule.DeleteAndBlock, Warn: 50}
	settings := &rule.Settings{Policy: h.opt.Config.Policy, Limits: []rule.LimitRow{
		{Target: "SHARED", Limit: limit}, {Target: "SHARED", Count: rule.QuantityCap, Limit: rule.Limit{Limit: 1, Action: rule.Reject}},
	}}
	soon := time.Now().Add(time.Hour).UnixNano()
	for _, req := range []control.Request{
		{Op: control.Do, Command: rule.Command{Op: rule.OpSettings}, Settings: settings},
		{Op: control.Do, Command: rule.Command{Op: rule.OpKill, Target: "SHARED", Limit: limit}},
		{Op: control.Preview, Command: rule.Command{Op: rule.OpEnable, Target: "SHARED"}},
		{Op: control.Do, Command: rule.Command{Op: rule.OpEnable, Target: "SHARED"}},
		{Op: control.Do, Command: rule.Command{Op: rule.OpSetLimit, Target: "SHARED", Limit: limit, Until: soon}},
		{Op: control.SetRole, Relay: &control.Relay{Role: record.Role{Name: record.Primary}}},
		{Op: control.Sync},
		{Op: control.Describe},
	} {
		req.Reason = "test"
		_, err := control.Call(h.opt.RunDir, req)
		h.check(err)
	}
	// To refuse this, the daemon must compare the settings in force with the base.
	_, err := control.Call(h.opt.RunDir, control.Request{Op: control.Do, Command: rule.Command{Op: rule.OpSettings}, Settings: settings, Base: "stale", Reason: "test"})
	if err == nil || !strings.Contains(err.Error(), "have changed") {
		h.t.Errorf("settings on a stale base: %v", err)
	}
}

func TestEveryThreadAtOnce(t *testing.T) {
	h := newHeapDaemon(t)
	stop := h.start()

	// The second engine leaves early, and the rest go on until the watcher has detached it.
	var sent atomic.Uint64
	var secondLeft atomic.Bool
	deadline := time.Now().Add(patience)
	detached := func() bool { return secondLeft.Load() && atomic.LoadUint64(&h.table.Active)&2 == 0 }
	finished := func() bool { return detached() || t.Failed() || time.Now().After(deadline) }
	var work sync.WaitGroup
	work.Go(func() { sent.Add(h.trade(0, finished)) })
	work.Go(func() {
		sent.Add(h.trade(1, func() bool { return h.checks.Load() >= 4 || finished() }))
		secondLeft.Store(true)
	})
	for range 2 {
		work.Go(func() {
			for !finished() {
				h.operate()
			}
		})
	}
	work.Wait()
	if !detached() {
		t.Error("the engine that left was not detached")
	}
	stop()

	report, err := history.Verify(store.Dir(h.opt.StateDir))
	if err != nil {
		t.Fatal(err)
	}
	if report.Problem != nil || report.Events != sent.Load() || report.Triggers == 0 || report.Checkpoints < 2 {
		t.Errorf("the engines sent %d events, and the records show %+v", sent.Load(), report)
	}
}
