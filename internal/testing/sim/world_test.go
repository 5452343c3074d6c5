//go:build mwrpsim

package sim

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"runtime/debug"
	"slices"

	"github.com/mwrp/mwrp/internal/core/fault"
	"github.com/mwrp/mwrp/internal/testing/heap"
)

// A world is one run. Its processes are coroutines, of which one runs at a time
// and gives way only at a fault.Point, so the seed decides everything.
type world struct {
	*heap.Regions
	plan
	rng     *rand.Rand
	seen    tally
	verbose bool

	tick    int64 // points passed: the order of everything, and the monotonic clock
	budget  int   // points before the next switch
	current *process
	all     []*process

	engines []*engine
	daemon  daemon
	disk    disk
	files   *recorder // nil if the disk is only a list
	oracle  *oracle

	listener listener

	stamp   int64 // the present, where it moves in jumps
	holding bool  // the engines hold back, so that it can jump
	// The last ticks at which an engine, and one of the first release, was left in the middle of a send.
	midAnySend, midSend int64
}

type process struct {
	name   string
	main   func()
	watch  func() // called at each of its points, before anyone else runs
	killed func() // nil if it is never killed
	weight int
	wakeAt int64
	done   bool

	next  func() (struct{}, bool)
	stop  func()
	yield func(struct{}) bool
}

type (
	failure struct{ error }
	sigkill struct{}
)

// maxTicks is far more than any run needs.
const maxTicks = 20_000_000

// storeEvery is how seldom a seed has the real store for its disk, which takes several times as long.
const storeEvery = 10

// run plays one seed, and returns the steps that it took.
func run(seed uint64, seen tally, verbose bool) (steps int64, err error) {
	w := &world{rng: rand.New(rand.NewPCG(seed, 0)), seen: seen, verbose: verbose}
	defer func() {
		cause := recover()
		if f, ok := cause.(failure); ok {
			err = f.error
		} else if cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
		w.halt()
		if w.files != nil {
			err = errors.Join(err, w.files.remove())
		}
		fault.OnPoint, steps = func() {}, w.tick
	}()
	fault.OnPoint = w.point
	w.drawPlan()
	w.stamp = w.opening
	w.oracle = newOracle(w)
	if seed%storeEvery == 0 {
		w.files = newRecorder(w)
		w.files.open()
	}
	for life := range w.lives {
		w.boot(life)
		w.schedule()
		w.halt()
		if w.files != nil {
			w.files.readBack()
		}
		w.oracle.judge()
		if w.files != nil {
			w.disk.checkpoints = []checkpoint{w.files.recover()} // which the next life begins with
		}
	}
	seen["runs"]++
	seen["steps"] += int(w.tick)
	return w.tick, nil
}

func (w *world) failf(format string, args ...any) { panic(failure{fmt.Errorf(format, args...)}) }

func (w *world) must(err error) {
	if err != nil {
		w.failf("%w", err)
	}
}

func (w *world) logf(format string, args ...any) {
	if w.verbose {
		fmt.Printf("%7d %s\n", w.tick, fmt.Sprintf(format, args...))
	}
}

func (w *world) spawn(p *process) *process {
	p.weight = pick(w, 1, 1, 3, 10)
	w.all = append(w.all, p)
	return p
}

func (w *world) point() {
	p := w.current
	if p == nil {
		return // the oracle runs the same rule, outside the schedule
	}
	w.tick++
	if p.watch != nil {
		p.watch()
	}
	w.budget--
	if w.budget <= 0 && !p.yield(struct{}{}) {
		panic(sigkill{})
	}
}

// pause gives way to another process.
func (w *world) pause() {
	w.budget = 0
	w.tick += 10
	w.point()
}

// schedule runs the processes until the engines have finished and the disk has it all.
func (w *world) schedule() {
	for end := w.tick + maxTicks; !w.disk.process.done; {
		if w.tick > end {
			w.failf("hang: no end after %d steps", maxTicks)
		}
		p := w.choose()
		w.resume(p, 1+w.rng.IntN(pick(w, 1, 4, w.burst)))
		w.lookRound()
		w.assertInvariants()
		w.keepTime()
		// Kills can come faster than a restart takes, so in the end they stop. A run
		// that still does not finish then has really hung.
		if !p.done && !w.finished() && w.tick < end-maxTicks/2 {
			w.disturb(p)
		}
	}
}

func (w *world) choose() *process {
	for {
		var chosen *process
		total, first := 0, int64(never)
		for _, p := range w.all {
			if p.done {
				continue
			}
			first = min(first, p.wakeAt)
			if p.wakeAt <= w.tick {
				total += p.weight
				if w.rng.IntN(total) < p.weight {
					chosen = p
				}
			}
		}
		if chosen != nil {
			return chosen
		}
		w.tick = first
	}
}

func (w *world) resume(p *process, points int) {
	if p.next == nil {
		p.next, p.stop = iter.Pull(func(yield func(struct{}) bool) {
			defer func() {
				switch cause := recover().(type) {
				case nil, sigkill:
				case failure:
					panic(cause)
				default:
					w.failf("panic in %s: %v\n%s", p.name, cause, debug.Stack())
				}
			}()
			p.yield = yield
			p.main()
		})
	}
	w.current, w.budget = p, points
	_, alive := p.next()
	w.current, p.done = nil, !alive
}

// disturb may kill or stall p, wherever it has got to.
func (w *world) disturb(p *process) {
	switch away := w.rng.Int64N(pick[int64](w, 10, 300, 5000)); {
	case p.killed != nil && w.oneIn(w.killEvery):
		w.logf("%s is killed for %d", p.name, away)
		p.stop()
		p.next, p.wakeAt = nil, w.tick+away
		p.killed()
	case w.oneIn(w.stallEvery):
		w.logf("%s stalls for %d", p.name, away)
		w.seen["stall"]++
		p.wakeAt = w.tick + away
	}
}

func (w *world) halt() {
	w.current = nil
	for _, p := range w.all {
		if p.next != nil {
			p.stop()
		}
	}
	w.all = nil
}

func (w *world) finished() bool {
	return !slices.ContainsFunc(w.engines, func(e *engine) bool { return !e.sent })
}

// oneIn is never true of 0.
func (w *world) oneIn(n int) bool { return n != 0 && w.rng.IntN(n) == 0 }

func pick[T any](w *world, from ...T) T { return from[w.rng.IntN(len(from))] }
