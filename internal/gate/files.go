package gate

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/cpu"
	"github.com/mwrp/mwrp/internal/layout"
	"github.com/mwrp/mwrp/internal/sched"
	"github.com/mwrp/mwrp/shm"
)

// Files is the Host of a gate on a real run directory.
type Files struct {
	runDir  string
	table   *layout.Table
	region  *shm.Region
	own     *shm.Region
	peers   [layout.Seats]*shm.Region
	seats   [layout.Seats]*layout.Seat
	checked [layout.Seats]uint64 // the session at which a peer was last found linked
	retired []*shm.Region
	yield   bool
}

// ErrReplaced reports regions that the daemon no longer uses.
var ErrReplaced = errors.New("the daemon has replaced its regions: close the gate and open it again")

// lockPatience outlasts the daemon's look at a seat, and a killed engine's exit.
const lockPatience = 250 * time.Millisecond

// Open attaches g to the daemon in runDir.
func Open(g *Gate, runDir string, opt Options) (*Files, error) {
	if opt.Name = cmp.Or(opt.Name, "engine"); !layout.IsEngineName(opt.Name) {
		return nil, fmt.Errorf("engine name %q: expected up to 63 letters, digits, dots, dashes and underscores", opt.Name)
	}
	opt.Yield = opt.Yield || runtime.NumCPU() == 1
	f := &Files{runDir: runDir, yield: opt.Yield}
	var err error
	if f.region, f.table, err = layout.OpenTable(runDir, false); err != nil {
		return nil, err
	}
	if err := f.attach(g, opt); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *Files) attach(g *Gate, opt Options) error {
	if atomic.LoadUint64(&f.table.Retired) != 0 {
		return layout.NoDaemon(f.runDir)
	}
	index, seat, err := f.claim(opt.Name)
	if err == nil {
		err = f.own.Reserve()
	}
	if err != nil {
		return err
	}
	sched.AcceptBarriers()
	if err = g.Attach(f.table, seat, index, f, opt); errors.Is(err, ErrNoAnswer) && !f.region.Held() {
		return layout.NoDaemon(f.runDir)
	} else if err != nil {
		return fmt.Errorf("engine %s in %s: %w", opt.Name, f.runDir, err)
	}
	for k := range each(uint32(atomic.LoadUint64(&f.table.Active)) & (1<<layout.Seats - 1) &^ (1 << index)) {
		f.Peer(k)
	}
	return nil
}

// claim locks the seat that has this name, or else one that never had a name, or
// else one whose engine has gone.
func (f *Files) claim(name string) (int, *layout.Seat, error) {
	var unused, left []int
	for i := range f.table.Seats {
		switch posted := f.table.Seats[i].Name.String(); {
		case posted == name:
			seat, err := f.lock(i, lockPatience)
			if held := (*shm.HeldError)(nil); errors.As(err, &held) {
				err = fmt.Errorf("engine %s is already running, as process %d: give each engine a name of its own", name, held.PID)
			}
			return i, seat, err
		case posted == "":
			unused = append(unused, i)
		case atomic.LoadUint64(&f.table.Active)&(1<<i) == 0:
			left = append(left, i)
		}
	}
	for _, i := range slices.Concat(unused, left) {
		seat, err := f.lock(i, 5*time.Millisecond)
		if held := (*shm.HeldError)(nil); !errors.As(err, &held) {
			return i, seat, err
		}
	}
	return 0, nil, fmt.Errorf("all %d seats in %s are taken", layout.Seats, f.runDir)
}

func (f *Files) lock(i int, patience time.Duration) (*layout.Seat, error) {
	region, seat, err := layout.OpenSeat(f.runDir, i, f.table, true)
	if err != nil {
		return nil, err
	}
	if err := region.Lock(patience); err != nil {
		return nil, errors.Join(err, region.Close())
	}
	f.own = region
	return seat, nil
}

// Now reads the monotonic clock.
func (f *Files) Now() int64 { return sched.Now() }

// Pause spins at first, if the daemon has a core of its own, then yields, then sleeps.
func (f *Files) Pause(waited time.Duration) {
	if atomic.LoadUint32(&f.table.Asleep) != 0 {
		sched.Wake(&f.table.Asleep)
	}
	switch {
	case waited > 2*time.Millisecond:
		var nobody uint32
		sched.Sleep(&nobody, 0, 50*time.Microsecond)
	case waited > 50*time.Microsecond || f.yield || atomic.LoadUint64(&f.table.Options)&layout.Pinned == 0:
		sched.Yield()
	default:
		cpu.Relax()
	}
}

// Barrier returns when the other engines' earlier stores can be seen.
func (f *Files) Barrier() { sched.Barrier() }

// Peer maps another engine's seat: once, and again if the daemon has had to replace it.
func (f *Files) Peer(i int) *layout.Seat {
	session := atomic.LoadUint64(&f.table.Seats[i].Session)
	if f.peers[i] != nil && (f.checked[i] == session || f.peers[i].Linked()) {
		f.checked[i] = session
		return f.seats[i]
	}
	if region, seat, err := layout.OpenSeat(f.runDir, i, f.table, false); err == nil {
		f.retired = append(f.retired, f.peers[i])
		f.peers[i], f.seats[i], f.checked[i] = region, seat, session
	}
	return f.seats[i]
}

// Check reports why the daemon is not serving this gate.
func (f *Files) Check() error {
	switch {
	case f.region.Check() != nil || atomic.LoadUint64(&f.table.Retired) != 0:
		return ErrReplaced
	case f.region.Held():
		return nil
	case !f.region.Linked():
		return ErrReplaced
	}
	return layout.NoDaemon(f.runDir)
}

// Close gives the seat up. The gate must not be used again.
func (f *Files) Close() error {
	var err error
	for _, region := range slices.Concat(f.retired, f.peers[:], []*shm.Region{f.own, f.region}) {
		if region != nil {
			err = errors.Join(err, region.Close())
		}
	}
	return err
}
