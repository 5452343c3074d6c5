package relay

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/internal/store"
)

// Options say which daemon a relay serves, and through which broker.
type Options struct {
	RunDir string
	Host   string
	// Pair is the name that a primary and its standbys share. It is empty for a host with no standby.
	Pair string
	// Standby keeps the host from becoming the primary of a pair that has none.
	Standby bool
	// Spans reports whether a program has engines on other hosts.
	Spans func(program string, group bool) bool

	URL      string
	NATS     []nats.Option
	Stream   string
	Replicas int           // of a stream that the relay has to create
	MaxAge   time.Duration // likewise
	MaxBytes int64         // the stream's bound; with 0, only a stream that has none is given one
	MaxSkew  time.Duration
	// BatchEvery is the least time between batches of events. It trades delay for fewer messages.
	BatchEvery time.Duration

	Log *slog.Logger
}

// factsVersion is the version of the heartbeats, the pair's key and the relay's own files. Messages have their own.
const factsVersion = 1

const (
	heartbeatEvery = 500 * time.Millisecond
	// grace is how long a fault lasts before it is an alarm. It outlasts most elections.
	grace = 2 * time.Second
	retry = 25 * time.Millisecond
)

type relay struct {
	Options
	paired bool
	id     string // of the state directory, so that a host that starts afresh is another
	state  store.Dir
	view   *status.Reader
	gate   gate.Gate
	host   *regions.Host

	broker   broker
	blocks   blockLog
	election election
	peers    peers
	alarms   alarms

	saving sync.Mutex // held while one of its files is replaced

	work sync.WaitGroup
	fail context.CancelCauseFunc

	applied             atomic.Uint64 // the last message that the feeder has dealt with
	lag                 atomic.Uint64
	delay               atomic.Int64
	published, received atomic.Uint64
	position, records   atomic.Uint64 // how far the publisher has come in the journal

	passed atomic.Uint64 // the first message that the consumer has passed over since checkPasses looked, or 0
	// The message up to which the feeder has read or passed all, and up to which checkPasses has checked that.
	readTo, checkedTo atomic.Uint64
	// The last message that left the stream before this host read it, and before any other did.
	missed, missedElsewhere atomic.Uint64

	// What the roomKeeper last saw of the stream.
	streamStart, streamEnd      atomic.Uint64
	streamBytes, streamMaxBytes atomic.Int64
}

// Run relays until ctx ends. It outlives restarts of the daemon and of the broker.
func Run(ctx context.Context, opt Options) error {
	for first := true; ; first = false {
		r := &relay{Options: opt, paired: opt.Pair != ""}
		if !r.paired {
			r.Pair = r.Host
		}
		err := r.run(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, regions.ErrReplaced):
			opt.Log.Warn("the daemon has new regions, so the relay starts again")
		case first || !errors.Is(err, regions.ErrNoDaemon):
			return err
		}
		pause(ctx, heartbeatEvery)
	}
}

func (r *relay) run(ctx context.Context) (err error) {
	if err := checkRunDir(r.RunDir); err != nil {
		return err
	}
	r.view, err = status.Open(r.RunDir)
	if err != nil {
		return err
	}
	defer r.view.Close()
	if err := r.attach(); err != nil {
		return err
	}
	defer r.host.Close()
	if err := r.broker.connect(r); err != nil {
		return err
	}
	defer r.broker.conn.Close()

	ctx, r.fail = context.WithCancelCause(ctx)
	defer r.fail(nil)
	server, err := r.listen(ctx)
	if err != nil {
		return err
	}
	r.Log.Info("relaying", "host", r.Host, "pair", r.Pair, "stream", r.Stream)
	r.work.Go(func() { r.followElection(ctx) })
	r.work.Go(func() { r.report(ctx) })
	r.watchDirs(ctx, server)
	r.work.Wait()
	return context.Cause(ctx)
}

// attach finds the daemon's state directory, and takes a seat. The seat's lock keeps a second relay out.
func (r *relay) attach() (err error) {
	d := r.view.Summary().Daemon
	if d.Health == status.Dead {
		return regions.NoDaemon(r.RunDir)
	} else if !d.Journal {
		return errors.New("the relay follows the journal, which is off: set enabled = true under [journal] in exchange.toml")
	}
	r.state, err = store.OpenDir(d.StateDir)
	if err != nil {
		return err
	}
	id, err := r.state.ID()
	if err != nil {
		return err
	}
	r.id = hex.EncodeToString(id[:8])
	r.election.role, err = r.state.Role()
	if err != nil {
		return err
	}
	// Any other failure comes again with the first file. A full disk must not keep the others' blocks out.
	if err := r.makeDir(); errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("run mwrprelay as the daemon's user: %w", err)
	}
	if err := load(r.path(r.termFile()), &r.election.stored); err != nil {
		return err
	}
	r.host, err = regions.Attach(&r.gate, r.RunDir, gate.Options{Name: r.engineName(), MaxWait: 100 * time.Millisecond, Yield: true})
	return err
}

// engineName is the name of the relay's seat, which a trigger bears if its last event came from the stream.
func (r *relay) engineName() string { return "relay-" + r.Stream }

// keepTrying repeats a job that ends only in failure. The job clears its alarm when it gets on.
func (r *relay) keepTrying(ctx context.Context, alarm string, job func(context.Context) error) {
	for wait := retry; ; {
		start := time.Now()
		err := job(ctx)
		if ctx.Err() != nil {
			r.alarms.raiseAfterGrace(alarm, nil)
			return
		}
		r.alarms.raiseAfterGrace(alarm, err)
		if time.Since(start) > grace {
			wait = retry
		}
		pause(ctx, wait)
		wait = min(2*wait, 10*retry)
	}
}

// pause sleeps, and reports whether ctx is still alive.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}
