package daemon

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mwrp/mwrp/internal/core/layout"
	"github.com/mwrp/mwrp/internal/core/loop"
	"github.com/mwrp/mwrp/internal/core/sched"
)

// A hotThread is the one thread that runs the loop. Other threads hand it jobs.
type hotThread struct {
	_        [128]byte
	job      atomic.Pointer[job]
	stopping atomic.Bool
	_        [128]byte

	loop   *loop.Loop
	table  *layout.Table
	cpu    int
	oneJob sync.Mutex // one job at a time
	parked bool       // under oneJob: the thread has ended between two rounds, so callers do their own jobs
	done   chan struct{}
	err    error  // why it ended, once done is closed
	trace  string // of a panic

	// idle is set while nothing has come for a while. onWake is called when something does.
	idle   atomic.Bool
	onWake func()

	meter meter
}

type job struct {
	run  func()
	done chan struct{}
}

const (
	// Housekeeping comes round after so many empty polls, or twice as many events.
	housekeepEvery = 16384
	// Each time it sweeps so many counters, each of which may miss the cache.
	sweep = 4
	// An unpinned daemon yields so often before it sleeps, for longer and longer.
	yields   = 64
	minSleep = 50 * time.Microsecond
	maxSleep = 10 * time.Millisecond
)

var errStopped = errors.New("the daemon is stopping")

// spins reports whether a daemon that is given this CPU busy-polls.
func spins(cpu int) bool { return cpu >= 0 && sched.CanPin }

func newHotThread(l *loop.Loop, table *layout.Table, cpu int, onWake func()) *hotThread {
	h := &hotThread{loop: l, table: table, cpu: cpu, onWake: onWake, done: make(chan struct{})}
	h.meter.init(sched.Now, l.Sent, atomic.LoadInt64(&table.MaxWait))
	return h
}

func (h *hotThread) run() {
	defer close(h.done)
	defer func() {
		if cause := recover(); cause != nil {
			h.err, h.trace = errTableDamaged, fmt.Sprintf("%v\n%s", cause, debug.Stack())
		}
	}()
	debug.SetPanicOnFault(true)
	if !spins(h.cpu) {
		runtime.LockOSThread()
		h.meter.start()
		h.loop.Guard(h.pollAndSleep)
		return
	}
	h.err = sched.Pin(h.cpu)
	if h.err == nil {
		h.meter.start()
		h.loop.Guard(h.spin)
	}
}

// spin is the pinned loop. It makes no system call, and gives no pause hint, which
// would be a good part of a verdict's time. Go's scheduler still preempts it now and then, and it reads
// a ring however close behind the engine it is. Preventing either was measured to be no faster.
func (h *hotThread) spin() {
	for due, work := 0, 0; ; {
		n := h.loop.Step()
		if n > 0 {
			h.meter.counted()
			work -= roundWork + n*eventWork
		}
		work--
		if work <= 0 {
			work = h.meter.pace()
		}
		due -= 1 + n/2
		if due > 0 {
			continue
		}
		due = housekeepEvery
		if h.housekeep() {
			due = housekeepEvery / 64 // an engine that is looking units up has more to ask
		}
		if h.stopping.Load() {
			return
		}
	}
}

// pollAndSleep is the loop of a daemon with no core of its own.
func (h *hotThread) pollAndSleep() {
	for idle, due, work, sleep := 0, 0, 0, minSleep; !h.stopping.Load(); {
		n := h.loop.Step()
		if n > 0 {
			h.meter.counted()
			work -= roundWork + n*eventWork
		} else {
			work -= yieldWork
		}
		if work <= 0 {
			work = h.meter.pace()
		}
		due -= n
		if n == 0 || due <= 0 {
			due = housekeepEvery
			if h.housekeep() {
				n++
			}
		}
		idle++
		switch {
		case n > 0:
			idle, sleep = 0, minSleep
			if h.idle.Load() {
				h.idle.Store(false)
				h.onWake()
			}
		case idle < yields:
			sched.Yield()
		default:
			// An engine that has to wait wakes us for as long as it sees this word.
			atomic.StoreUint32(&h.table.Asleep, 1)
			if h.job.Load() == nil {
				h.meter.look()
				sched.Sleep(&h.table.Asleep, 1, sleep)
				h.meter.slept(sleep)
			}
			atomic.StoreUint32(&h.table.Asleep, 0)
			sleep = min(sleep+sleep/8, maxSleep)
			if sleep == maxSleep {
				h.idle.Store(true)
			}
			if h.sweep(256) {
				idle, sleep = 0, minSleep
			}
		}
	}
}

func (h *hotThread) housekeep() (busy bool) {
	if j := h.job.Load(); j != nil {
		h.job.Store(nil)
		j.run()
		close(j.done)
	}
	return h.sweep(sweep)
}

func (h *hotThread) sweep(counters int) (busy bool) {
	busy = h.loop.Housekeep(counters)
	h.loop.Sent() // a job or a new day may have drained the rings, and those batches were not timed
	return busy
}

// do runs f on the hot thread, between two rounds, and waits for it. f must use
// Loop.Guard around anything that reads a seat.
func (h *hotThread) do(f func()) error {
	h.oneJob.Lock()
	defer h.oneJob.Unlock()
	if h.parked {
		return catchFault(f)
	}
	j := &job{f, make(chan struct{})}
	h.job.Store(j)
	h.wake()
	select {
	case <-j.done:
		return nil
	case <-h.done:
		return errStopped
	}
}

func (h *hotThread) wake() {
	if !spins(h.cpu) {
		_ = catchFault(func() {
			atomic.StoreUint32(&h.table.Asleep, 0)
			sched.Wake(&h.table.Asleep)
		})
	}
}

// stop ends the thread, and waits for that.
func (h *hotThread) stop() {
	h.stopping.Store(true)
	h.wake()
	<-h.done
}

// park is stop, but later jobs are still done. No ring is read again, unless one of them does that.
func (h *hotThread) park() {
	h.oneJob.Lock()
	defer h.oneJob.Unlock()
	h.stop()
	h.parked = h.err == nil
}

var errTableDamaged = errors.New("the table was truncated or overwritten while the daemon ran; start mwrpd again")

// catchFault runs f, which reads shared memory, and returns an error if that was not there.
func catchFault(f func()) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		cause := recover()
		if _, fault := cause.(interface{ Addr() uintptr }); fault {
			err = errTableDamaged
		} else if cause != nil {
			panic(cause)
		}
	}()
	f()
	return nil
}
