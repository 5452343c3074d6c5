package status

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/rule"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/internal/core/zone"
	"github.com/mwrp/mwrp/internal/regions"
	"github.com/mwrp/mwrp/shm"
)

// StuckAfter is the age at which a heartbeat is old.
const StuckAfter = time.Second

// A Reader has one table mapped. It is safe for concurrent use, until Close.
type Reader struct {
	runDir string
	region *shm.Region
	own    *shm.Region // the arena's
	table  *layout.Table
	arena  *arena.Arena
	view   *rule.View

	mu    sync.Mutex
	files [layout.Seats]*shm.Region
	seats [layout.Seats]*layout.Seat
	zone  *time.Location
}

// Open maps the regions in runDir. If there are none, its error wraps regions.ErrNoDaemon.
func Open(runDir string) (*Reader, error) {
	r := &Reader{runDir: runDir, zone: time.UTC}
	var err error
	r.region, r.table, err = regions.OpenTable(runDir, false)
	if errors.Is(err, os.ErrPermission) {
		return nil, mayNotRead(runDir)
	} else if err != nil {
		return nil, err
	}
	if err := r.openArena(); err != nil {
		return nil, errors.Join(err, r.region.Close())
	}
	r.view = rule.NewView(r.arena.Rule, r.arena.Sizes.Capacity)
	return r, nil
}

func (r *Reader) openArena() (err error) {
	if err := arena.CheckTable(r.table); err != nil {
		return fmt.Errorf("%s: %w", regions.TablePath(r.runDir), err)
	}
	r.own, r.arena, err = regions.OpenSide(regions.ArenaPath(r.runDir), regions.ArenaFormat(arena.Version), false, r.table, arena.Open)
	if errors.Is(err, os.ErrPermission) {
		return mayNotRead(r.runDir)
	} else if err != nil && !r.region.Linked() { // a daemon is making new regions
		return regions.NoDaemon(r.runDir)
	}
	return err
}

func mayNotRead(runDir string) error {
	return fmt.Errorf("this user may not read %s: join the operator_group of the daemon's exchange.toml", runDir)
}

// Close unmaps the regions.
func (r *Reader) Close() error {
	err := errors.Join(r.region.Close(), r.own.Close())
	for _, file := range r.files {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}
	return err
}

// Stale reports whether the run directory has another table by now, or will have.
// A reader that lives long should then be opened again.
func (r *Reader) Stale() bool {
	return r.region.Check() != nil || r.own.Check() != nil || atomic.LoadUint64(&r.table.Retired) != 0 || !r.region.Linked() && !r.region.Held()
}

// Summary describes the daemon and its engines. It waits to see a heartbeat, so if
// the daemon has just become stuck it takes up to StuckAfter.
func (r *Reader) Summary() Summary {
	s := Summary{Daemon: Daemon{Health: Dead}, Alarms: []Alarm{}, Engines: []Engine{}, Shadow: []rule.Market{}}
	r.read(&s, func() { r.summarise(&s); r.addRelay(&s) })
	return s
}

// Status is Summary, and every unit and program.
func (r *Reader) Status() *Status {
	s := &Status{Summary: r.Summary(), Units: map[string]*Unit{}, Programs: map[string]*Program{}}
	r.read(&s.Summary, func() { r.describe(s) })
	return s
}

// Settings returns the permanent settings in force.
func (r *Reader) Settings() (s rule.Settings) {
	r.read(&Summary{}, func() { s = r.view.Settings() })
	return s
}

// Zone returns the exchange's time zone.
func (r *Reader) Zone() *time.Location {
	r.read(&Summary{}, func() {})
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.zone
}

// read runs f. If a region is cut short under it, s says so.
func (r *Reader) read(s *Summary, f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		if _, fault := cause.(interface{ Addr() uintptr }); fault {
			s.Alarms = append(s.Alarms, Alarm{Name: "garbage", Detail: "a region was truncated while it was read", Since: time.Now()})
		} else if cause != nil {
			panic(cause)
		}
	}()
	if name := r.view.Policy().TimeZone; name != r.zone.String() {
		if location, err := zone.Load(name); err == nil {
			r.zone = location
		}
	}
	f()
}

// health watches the heartbeat until it moves, or is old.
func (r *Reader) health() (Health, time.Duration) {
	first := atomic.LoadInt64(&r.table.Heartbeat)
	for start := sched.Now(); ; time.Sleep(time.Millisecond) {
		now := sched.Now() // before the heartbeat, in case it is we who are held up
		beat := atomic.LoadInt64(&r.table.Heartbeat)
		age := time.Duration(max(now-beat, 0))
		switch {
		case !r.region.Held():
			return Dead, age
		case beat != first:
			return Serving, age
		case time.Duration(now-max(beat, r.started())) > StuckAfter || time.Duration(now-start) > StuckAfter:
			return Stuck, age
		}
	}
}

// started returns when the daemon started, on the monotonic clock.
func (r *Reader) started() int64 {
	wall, now := sched.Clocks()
	return now - (wall - atomic.LoadInt64(&r.arena.Started))
}

// seat returns seat k, or nil if it has never had an engine or cannot be read.
func (r *Reader) seat(k int) *layout.Seat {
	if !r.table.Seats[k].Used() {
		return nil
	}
	if r.files[k] == nil || !r.files[k].Linked() {
		if file, seat, err := regions.OpenSeat(r.runDir, k, r.table, false); err == nil {
			if r.files[k] != nil {
				_ = r.files[k].Close()
			}
			r.files[k], r.seats[k] = file, seat
		}
	}
	if r.files[k] == nil || r.files[k].Check() != nil {
		return nil
	}
	return r.seats[k]
}

// now returns the present on the rule's clock.
func (r *Reader) now() int64 {
	if base := atomic.LoadInt64(&r.arena.ClockBase); base != 0 {
		return max(base+sched.Now(), r.view.Clock())
	}
	return r.view.Clock()
}

func (r *Reader) time(unixNano int64) time.Time {
	if unixNano <= 0 {
		return time.Time{}
	}
	return time.Unix(0, unixNano).In(r.zone)
}
