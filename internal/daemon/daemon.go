package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/record"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/input/config"
	"github.com/mwrp/mwrp/internal/store"
	"github.com/mwrp/mwrp/shm"
)

// Options say what a daemon serves, and how.
type Options struct {
	RunDir, StateDir string
	Config           config.Config
	Units, Limits    string // the tables' files, or empty
	CPU              int    // -1 for none
	EventClock       bool

	// OwnProcess says that the process is mwrpd, and does nothing else. The daemon then locks its
	// memory, takes charge of its collector, and runs its binary again with EvidenceCommand.
	OwnProcess bool
	// InTest says that the daemon serves one test of an engine, for package enginetest. Its own queues are then
	// small, since many tests run at once, and its socket takes a tick to move the clock.
	InTest bool

	Log *slog.Logger
	// Ready is called once the daemon serves, and Alive each time that its hot
	// thread is seen to have come round. Either may be nil.
	Ready, Alive func()

	// memoryOf, if set, gives the bytes that stand for a new region's mapping. A test
	// runs the daemon over the heap with it, where the race detector can see.
	memoryOf func(*shm.Region) []byte
}

type daemon struct {
	Options
	tableFiles *tableFiles
	dir        *runDirectory
	store      *store.Store
	*mapping
	loop      *loop.Loop
	hot       *hotThread
	server    *control.Server
	alarms    alarms
	commands  commandHandler
	lockErr   error      // why memory is not locked
	collector *collector // nil unless the process is the daemon's own
	// foundDamage says that this start found the table or the arena damaged.
	foundDamage bool
	rejections  *rejectionBook
}

var errNotTried = errors.New("it was not tried")

// Run serves until ctx ends.
func Run(ctx context.Context, opt Options) error {
	lockErr := errNotTried
	if opt.OwnProcess {
		lockErr = lockMemory() // before the regions are mapped, while it has few pages to go through
		collectAtLeisure()
	}
	own, err := openTables(&opt)
	if err != nil {
		return err
	}
	dir, err := claim(&opt)
	if err != nil {
		return err
	}
	defer dir.Close()
	own.saveCache()
	d := &daemon{Options: opt, tableFiles: own, dir: dir, lockErr: lockErr}
	d.alarms.daemon, d.commands.daemon = d, d
	if err := d.restoreIdentity(); err != nil {
		return err
	}
	d.store, err = store.Open(opt.StateDir, opt.Config.Journal, dir.Operators)
	if err != nil {
		return err
	}
	d.store.SetLog(opt.Log)
	return errors.Join(d.run(ctx), d.store.Close())
}

func claim(opt *Options) (dir *runDirectory, err error) {
	if opt.CPU >= 0 {
		if err := sched.CheckCPU(opt.CPU); err != nil {
			return nil, err
		}
	}
	dir = &runDirectory{}
	dir.Engines, err = groupID(opt.Config.Access.EngineGroup)
	if err != nil {
		return nil, fmt.Errorf("engine_group: %w", err)
	}
	dir.Operators, err = groupID(opt.Config.Access.OperatorGroup)
	if err != nil {
		return nil, fmt.Errorf("operator_group: %w", err)
	}
	opt.StateDir, err = filepath.Abs(opt.StateDir)
	if err != nil {
		return nil, err
	}
	dir.Path, err = filepath.Abs(opt.RunDir)
	if err != nil {
		return nil, err
	}
	return dir, dir.Claim()
}

// run finds the state, applies the daemon's files to it, and serves.
func (d *daemon) run(ctx context.Context) error {
	from, err := d.attach()
	if err != nil {
		return err
	}
	change, err := d.planTables()
	// Tables that need more units than these regions have are judged in the next.
	if why := d.whyReplace(); why != "" && (err == nil || d.sizes().Units > d.arena.Sizes.Units) {
		from, err = d.replaceRegions(why)
		if err != nil {
			return err
		}
		change, err = d.planTables()
	}
	if err == nil {
		d.loop.Record(record.Record{Kind: record.KindStart, Daemon: d.describeStart(from)})
		err = d.applyTables(change)
	}
	if err == nil {
		d.configure()
		err = d.publishRegions()
	}
	if err != nil {
		return errors.Join(err, d.closeRegions())
	}
	d.hot = newHotThread(d.loop, d.table, d.CPU, d.store.Wake)
	d.resetFigures()
	if d.OwnProcess {
		d.collector = stopCollector(d.arena.Sizes.StateBytes())
	}
	d.server, err = d.listen()
	if err != nil {
		return errors.Join(err, d.closeRegions())
	}
	d.Log.Info("serving", "run_dir", d.dir.Path, "state_from", from, "units", d.loop.View().Units(), "cpu", d.CPU, "memory_locked", d.lockErr == nil)
	return d.serve(ctx)
}

func (d *daemon) whyReplace() string {
	switch {
	case d.arena.Sizes != d.sizes():
		return "the capacity has changed"
	case d.lostSeat:
		return "an engine's seat was deleted or damaged"
	case d.lostSideFile:
		return "the annex or the leases were deleted or damaged"
	}
	return ""
}

func (d *daemon) serve(ctx context.Context) error {
	go d.hot.run()
	d.warmRegions()
	recording, stopRecording := context.WithCancel(context.Background())
	defer stopRecording()
	recorded := make(chan error, 1)
	go func() { recorded <- d.record(recording) }()
	if d.Ready != nil {
		d.Ready()
	}

	w := d.newWatcher()
	err := w.watch(ctx)

	deadline := time.Now().Add(fault.Wait(flushTime))
	if err == nil || errors.Is(err, errOutOfReach) {
		err = cmp.Or(w.linger(deadline), err)
	}
	d.stopServing(err)
	stopRecording()
	return errors.Join(err, d.awaitRecorder(recorded, deadline))
}

// record writes to the state directory until ctx ends, and returns why that lacks anything.
func (d *daemon) record(ctx context.Context) error {
	if d.OwnProcess {
		child := &evidenceChild{stateDir: d.StateDir, group: d.dir.Operators, hotCPU: d.CPU}
		defer func() { _ = child.stop() }() // it ends by our own signal
		d.store.SetEvidenceSaver(child)
	}
	return d.store.Record(ctx, newSource(d))
}

func (d *daemon) listen() (*control.Server, error) {
	allow := func(path string) error { return d.dir.Allow(path, noRight, mayWrite) }
	return control.Listen(control.Path(d.dir.Path), allow, d.commands.handle)
}

func (d *daemon) describe(from string) *record.Daemon {
	return &record.Daemon{Version: cli.Version(), PID: os.Getpid(), From: from, ZoneData: zone.Version(), ExactLate: true}
}
