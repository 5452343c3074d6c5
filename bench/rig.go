package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/mwrp/mwrp/engine"
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/daemon/launch"
	"github.com/mwrp/mwrp/internal/daemon/status"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// A setup is how a rig's daemon differs from the shipped configuration.
type setup struct {
	units      int
	group      int      // units in a program, if more than one
	engines    int      // if more than one
	periods    int      // if more than one: the counts take turns at periods a millisecond apart, from a second up
	rows       []string // of the limits table, for each unit
	eventClock bool
	noJournal  bool
	// limit replaces the default of every count, if it is set.
	limit   uint64
	seconds string
	maxWait time.Duration
	pool    string // if the default could not hold a period of its events
}

// A rig is a real daemon, pinned, and its engines.
type rig struct {
	*launch.Daemon
	gate        *engine.Gate // the first of gates
	gates       []*engine.Gate
	units       []engine.Unit
	table       *layout.Table
	arena       *arena.Arena
	region, own *shm.Region
	seq         uint64
	sent        uint64 // events that the daemon must have counted
	mayBeLate   bool   // an event may reach the daemon after its period has passed
}

func (s *suite) newRig(set setup) (r *rig, err error) {
	dir, err := os.MkdirTemp(s.onDisk, "")
	if err != nil {
		return nil, err
	}
	var units strings.Builder
	units.WriteString("unit,member,market,group\n")
	for i := range set.units {
		if set.group > 1 {
			fmt.Fprintf(&units, "%s,M%d,ISE,G%[2]d\n", unitName(i), i/set.group)
		} else {
			fmt.Fprintf(&units, "%s,M%d,ISE,\n", unitName(i), i)
		}
	}
	args := []string{"--cpu", strconv.Itoa(s.daemonCPU), "--config", filepath.Join(dir, "exchange.toml"), "--units", filepath.Join(dir, "units.csv")}
	if err := errors.Join(os.WriteFile(args[3], set.toml(), 0o600), os.WriteFile(args[5], []byte(units.String()), 0o600)); err != nil {
		return nil, err
	}
	if set.periods > 1 || set.rows != nil {
		args = append(args, "--limits", filepath.Join(dir, "limits.csv"))
		if err := os.WriteFile(args[len(args)-1], set.limits(), 0o600); err != nil {
			return nil, err
		}
	}
	if set.eventClock {
		args = append(args, "--clock", "events")
	}
	r = &rig{}
	r.Daemon, err = launch.Start(s.mwrpd, filepath.Join(s.runDir, filepath.Base(dir)), filepath.Join(dir, "state"), args...)
	if err != nil {
		return nil, err
	}
	s.adopt(r.Process)
	r.region, r.table, err = regions.OpenTable(r.RunDir, false)
	if err != nil {
		return nil, err
	}
	r.own, r.arena, err = regions.OpenSide(regions.ArenaPath(r.RunDir), regions.ArenaFormat(arena.Version), false, r.table, arena.Open)
	if err != nil {
		return nil, err
	}
	for i := range max(set.engines, 1) {
		gate, err := engine.Open(r.RunDir, engine.Options{Name: fmt.Sprint("engine-", i), MaxWait: set.maxWait})
		if err != nil {
			return nil, err
		}
		r.gates = append(r.gates, gate)
	}
	r.gate = r.gates[0]
	r.units, err = lookUp(r.gate, set.units)
	if err != nil {
		return nil, err
	}
	return r, r.awaitDisk()
}

func (set setup) toml() []byte {
	b := fmt.Appendf(nil, "count_orders_from = \"00:00\"\n[journal]\nenabled = %t\n", !set.noJournal)
	if set.pool != "" {
		b = fmt.Appendf(b, "[capacity]\npool = %q\n", set.pool)
	}
	for count := range rule.Count(countsPerUnit) {
		if set.limit != 0 {
			b = fmt.Appendf(b, "[defaults.%s]\nlimit = %d\nseconds = %s\n", count, set.limit, set.seconds)
		}
	}
	return b
}

func (set setup) limits() []byte {
	b := []byte("target,count,limit,seconds,action,effective\n")
	for i := 0; i < set.units*countsPerUnit && set.periods > 1; i++ {
		b = fmt.Appendf(b, "%s,%s,%d,%dms,block,\n", unitName(i/countsPerUnit), rule.Count(i%countsPerUnit), set.limit, 1000+i%set.periods)
	}
	for i := range set.units {
		for _, row := range set.rows {
			b = fmt.Appendf(b, "%s,%s\n", unitName(i), row)
		}
	}
	return b
}

func unitName(i int) string { return "U" + strconv.Itoa(i) }

func lookUp(gate *engine.Gate, n int) (units []engine.Unit, err error) {
	units = make([]engine.Unit, n)
	for i := 0; i < n && err == nil; i++ {
		units[i], err = gate.Lookup(unitName(i))
		if err == nil && units[i] != engine.Unit(i+1) {
			err = errors.New("the units are not numbered in the order of their table")
		}
	}
	return units, err
}

func (r *rig) next() uint64 {
	r.seq++
	return r.seq
}

// awaitDisk waits until everything sent is counted and on disk.
func (r *rig) awaitDisk() error {
	_, err := control.Call(r.RunDir, control.Request{Op: control.Sync})
	return err
}

// awaitJournal waits until the journal has taken all but so many of the events that were sent.
func (r *rig) awaitJournal(behind uint64) {
	for r.sent-atomic.LoadUint64(&r.arena.Taken) > behind {
		r.failIfGone()
		var nobody uint32
		sched.Sleep(&nobody, 0, 50*time.Microsecond) // the journal's thread may need this core
	}
}

// pause takes the daemon off its core, for another contender to have it.
func (r *rig) pause() {
	r.stop()
	for beat := int64(0); beat != r.heartbeat(); time.Sleep(300 * time.Microsecond) {
		beat = r.heartbeat()
	}
}

func (r *rig) resume() {
	beat := r.heartbeat()
	r.wake()
	for start := time.Now(); beat == r.heartbeat() && time.Since(start) < time.Second; {
		time.Sleep(100 * time.Microsecond)
	}
}

func (r *rig) stop() { _ = r.Process.Signal(syscall.SIGSTOP) } // a dead daemon fails the rig's last check
func (r *rig) wake() { _ = r.Process.Signal(syscall.SIGCONT) }

// failIfGone ends a loop that is waiting for a daemon that has died.
func (r *rig) failIfGone() {
	select {
	case <-r.Done:
		panic(daemonGone{fmt.Errorf("mwrpd ended: %s", r.Log())})
	default:
	}
}

// daemonGone is the panic of failIfGone, which the suite turns into an error.
type daemonGone struct{ error }

func (r *rig) heartbeat() int64 { return atomic.LoadInt64(&r.table.Heartbeat) }

// cursor returns how many slots the daemon has read, of all engines.
func (r *rig) cursor() (read uint64) {
	for k := range r.gates {
		read += atomic.LoadUint64(&r.table.Seats[k].Cursor)
	}
	return read
}

// sync reports whether the daemon has counted all that was sent, in time.
func (r *rig) sync() bool {
	return !slices.ContainsFunc(r.gates, func(gate *engine.Gate) bool { return !gate.Sync() })
}

func (r *rig) summary() (status.Summary, error) {
	reader, err := status.Open(r.RunDir)
	if err != nil {
		return status.Summary{}, err
	}
	defer reader.Close()
	return reader.Summary(), nil
}

// close checks that the daemon counted every event that was sent, and removes it.
func (r *rig) close() error {
	r.resume()
	err := r.awaitDisk()
	summary, failed := r.summary()
	err = errors.Join(err, failed)
	if err == nil && summary.Daemon.Events != r.sent {
		err = fmt.Errorf("%d events were sent, but the daemon counted %d", r.sent, summary.Daemon.Events)
	}
	if err == nil && (summary.Daemon.Coarsened > 0 || summary.Daemon.Late > 0 && !r.mayBeLate) {
		err = fmt.Errorf("the counts were not exact: the pool ran out %d times, and %d amounts came late", summary.Daemon.Coarsened, summary.Daemon.Late)
	}
	if err == nil && summary.Daemon.JournalGaps > 0 {
		err = fmt.Errorf("the journal fell behind, and has %d gaps", summary.Daemon.JournalGaps)
	}
	r.Kill()
	for _, gate := range r.gates {
		err = errors.Join(err, gate.Close())
	}
	return errors.Join(err, r.region.Close(), r.own.Close(), os.RemoveAll(r.RunDir), os.RemoveAll(filepath.Dir(r.StateDir)))
}
