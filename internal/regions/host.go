package regions

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/gate"
	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/shm"
)

// A Host gives a gate a real run directory and the operating system. It is a gate.Host.
type Host struct {
	runDir             string
	table              *layout.Table
	region             *shm.Region
	own, annex, leases *shm.Region
	peers              [layout.Seats]*shm.Region
	seats              [layout.Seats]*layout.Seat
	checked            [layout.Seats]uint64 // the session at which a peer was last found linked
	retired            []*shm.Region
	yield              bool
}

// ErrReplaced reports regions that the daemon no longer uses.
var ErrReplaced = errors.New("the daemon has replaced its regions: close the gate and open it again")

// lockTimeout outlasts the daemon's look at a seat, and a killed engine's exit.
const lockTimeout = 250 * time.Millisecond

// Attach attaches g to the daemon in runDir.
func Attach(g *gate.Gate, runDir string, opt gate.Options) (*Host, error) {
	opt.Name = cmp.Or(opt.Name, "engine")
	if !layout.IsEngineName(opt.Name) {
		return nil, fmt.Errorf("engine name %q: expected up to 63 letters, digits, dots, dashes and underscores", opt.Name)
	}
	opt.Yield = opt.Yield || runtime.NumCPU() == 1
	h := &Host{runDir: runDir, yield: opt.Yield}
	var err error
	h.region, h.table, err = OpenTable(runDir, false)
	if err != nil {
		return nil, err
	}
	if err := h.attach(g, opt); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (h *Host) attach(g *gate.Gate, opt gate.Options) error {
	if atomic.LoadUint64(&h.table.Retired) != 0 {
		return NoDaemon(h.runDir)
	}
	r, index := gate.Regions{Table: h.table}, 0
	var err error
	h.annex, r.Annex, err = OpenAnnex(h.runDir, h.table, false)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, layout.ErrOtherTable) || !h.leasing() {
		return h.tooOld()
	}
	if err == nil {
		h.leases, r.Leases, err = OpenLeases(h.runDir, h.table)
	}
	if err == nil {
		index, r.Seat, err = h.claim(opt.Name)
	}
	if err == nil {
		err = errors.Join(h.own.Reserve(), h.leases.Reserve())
	}
	if err != nil {
		return err
	}
	sched.AcceptBarriers()
	err = g.Attach(r, index, h, opt)
	if errors.Is(err, gate.ErrNoAnswer) && !h.region.Held() {
		return NoDaemon(h.runDir)
	} else if err != nil {
		return fmt.Errorf("engine %s in %s: %w", opt.Name, h.runDir, err)
	}
	// The peers are mapped now, so that no order has to wait for that.
	active := atomic.LoadUint64(&h.table.Active)
	for k := range layout.Seats {
		if k != index && active&(1<<k) != 0 {
			h.Peer(k)
		}
	}
	return nil
}

func (h *Host) leasing() bool { return atomic.LoadUint64(&h.table.Options)&layout.Leasing != 0 }

// tooOld reports a table of the first release's daemon, which would never call a lease in.
func (h *Host) tooOld() error {
	return fmt.Errorf("the daemon of %s is older than this client, or its annex is gone: start an mwrpd that is as new as the client", h.runDir)
}

// claim locks the seat that has this name, or else one that never had a name, or
// else one whose engine has gone and left no fills in it.
func (h *Host) claim(name string) (int, *layout.Seat, error) {
	var unused, left []int
	for i := range h.table.Seats {
		switch posted := h.table.Seats[i].Name.String(); {
		case posted == name:
			seat, err := h.lock(i, lockTimeout)
			if held := (*shm.HeldError)(nil); errors.As(err, &held) {
				err = fmt.Errorf("engine %s is already running, as process %d: give each engine a name of its own", name, held.PID)
			}
			return i, seat, err
		case posted == "":
			unused = append(unused, i)
		case atomic.LoadUint64(&h.table.Active)&(1<<i) == 0:
			left = append(left, i)
		}
	}
	for _, i := range slices.Concat(unused, left) {
		seat, err := h.lock(i, 5*time.Millisecond)
		if err == nil && !h.canTakeOver(i, seat) {
			err, h.own = h.own.Close(), nil
			if err == nil {
				continue
			}
		}
		if held := (*shm.HeldError)(nil); !errors.As(err, &held) {
			return i, seat, err
		}
	}
	return 0, nil, fmt.Errorf("all %d seats in %s are taken", layout.Seats, h.runDir)
}

// canTakeOver reports whether a seat that is locked can pass to another name. An engine may have come and gone since it was chosen.
func (h *Host) canTakeOver(i int, seat *layout.Seat) bool {
	return len(h.table.Seats[i].Name.Bytes()) == 0 || atomic.LoadUint64(&h.table.Active)&(1<<i) == 0 && !seat.Owes()
}

func (h *Host) lock(i int, timeout time.Duration) (*layout.Seat, error) {
	region, seat, err := OpenSeat(h.runDir, i, h.table, true)
	if err != nil {
		return nil, err
	}
	if err := region.Lock(timeout); err != nil {
		return nil, errors.Join(err, region.Close())
	}
	h.own = region
	return seat, nil
}

// Now reads the monotonic clock.
func (h *Host) Now() int64 { return sched.Now() }

// Pause spins at first, if the daemon has a core of its own, then yields, then sleeps.
func (h *Host) Pause(waited time.Duration) {
	if atomic.LoadUint32(&h.table.Asleep) != 0 {
		sched.Wake(&h.table.Asleep)
	}
	switch {
	case waited > 2*time.Millisecond:
		var nobody uint32
		sched.Sleep(&nobody, 0, 50*time.Microsecond)
	case waited > 50*time.Microsecond || h.yield || atomic.LoadUint64(&h.table.Options)&layout.Pinned == 0:
		sched.Yield()
	default:
		cpu.Relax()
	}
}

// Barrier returns when the other engines' earlier stores can be seen.
func (h *Host) Barrier() { sched.Barrier() }

// Peer maps another engine's seat: once, and again if the daemon has had to replace it.
func (h *Host) Peer(i int) *layout.Seat {
	session := atomic.LoadUint64(&h.table.Seats[i].Session)
	if h.peers[i] != nil && (h.checked[i] == session || h.peers[i].Linked()) {
		h.checked[i] = session
		return h.seats[i]
	}
	if region, seat, err := OpenSeat(h.runDir, i, h.table, false); err == nil {
		h.retired = append(h.retired, h.peers[i])
		h.peers[i], h.seats[i], h.checked[i] = region, seat, session
	}
	return h.seats[i]
}

// Check reports why the daemon is not serving this gate.
func (h *Host) Check() error {
	switch {
	case h.region.Check() != nil || atomic.LoadUint64(&h.table.Retired) != 0:
		return ErrReplaced
	case !h.leasing():
		return h.tooOld()
	case h.region.Held():
		return nil
	case !h.region.Linked():
		return ErrReplaced
	}
	return NoDaemon(h.runDir)
}

// Close gives the seat up. The gate must not be used again.
func (h *Host) Close() error {
	var err error
	for _, region := range slices.Concat(h.retired, h.peers[:], []*shm.Region{h.own, h.annex, h.leases, h.region}) {
		if region != nil {
			err = errors.Join(err, region.Close())
		}
	}
	return err
}
