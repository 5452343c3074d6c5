package main

import (
	"errors"
	"fmt"
	"runtime/metrics"
	"time"

	"github.com/mwrp/mwrp/internal/cli"
	"github.com/mwrp/mwrp/internal/core/arena"
	"github.com/mwrp/mwrp/internal/daemon/control"
	"github.com/mwrp/mwrp/internal/input/config"
)

const (
	sustained  = "sustained throughput"
	daemonCost = "the daemon's cost for one event"
	memory     = "memory"
	allocated  = "allocations during the throughput rounds"
	underLoad  = "from the intended send until counted"

	journalOff = ", journal off"
	perSecond  = "million events/s"

	inTheEngine = "in the engine"
	inTheDaemon = "in the daemon, on all its threads"
)

func withUnits(name string, units int) string { return name + ", " + cli.Plural(units, "unit") }

// A stream is a rig and the flow that it is fed.
type stream struct {
	*rig
	name    string
	flow    *flow
	journal bool
}

// newStream starts a rig whose limits are out of reach, on the events' own clock.
func (s *suite) newStream(set setup) (*stream, error) {
	set.eventClock, set.limit, set.seconds, set.maxWait = true, flowLimit, "1", time.Minute
	r, err := s.newRig(set)
	if err != nil {
		return nil, err
	}
	st := &stream{r, withUnits(ours, set.units), newFlow(set.units, set.engines), !set.noJournal}
	if set.engines > 1 {
		st.name += ", " + cli.Plural(set.engines, "engine")
	}
	if set.periods > 1 {
		st.name += ", " + cli.Plural(set.periods, "period")
	}
	if set.noJournal {
		st.name += journalOff
	}
	err = errors.Join(st.send(s.size(3*flowWindow)), r.awaitDisk())
	r.pause()
	return st, err
}

// send sends n events. The daemon never waits for its journal, and would leave gaps in it if it were fed at
// full speed. So with the journal on, send holds back to keep its queue from overflowing, and ends when that is empty.
func (st *stream) send(n int) error {
	if !st.journal {
		return st.flow.send(st.rig, n)
	}
	queue := st.arena.Sizes.EventSlots
	for ; n > 0; n -= queue / 16 {
		st.awaitJournal(uint64(queue - queue/8))
		if err := st.flow.send(st.rig, min(n, queue/16)); err != nil {
			return err
		}
	}
	st.awaitJournal(0)
	return nil
}

func (s *suite) throughput() error {
	var streams []*stream
	const shipped = 2 // so many of the first have the journal on
	for i, set := range []setup{
		{units: 1000}, {units: 1000, engines: sharedEngines},
		{units: 1000}, {units: 1}, {units: 10_000}, {units: 1000, engines: sharedEngines}, {units: 1000, periods: 500},
	} {
		set.noJournal = i >= shipped
		st, err := s.newStream(set)
		if err != nil {
			return err
		}
		streams = append(streams, st)
	}
	rivals, err := s.peerRounds()
	if err != nil {
		return err
	}
	for range s.rounds {
		for _, st := range streams {
			if err := s.streamRound(st); err != nil {
				return err
			}
		}
		if err := rivals(); err != nil {
			return err
		}
	}
	err = errors.Join(s.loads(streams[shipped]), s.memory(streams[shipped]))
	for _, st := range streams {
		err = errors.Join(err, st.close())
	}
	if err == nil && s.events != "" {
		err = s.recorded()
	}
	return err
}

// peerRounds returns a function that gives each check inside the engine one round of the flow.
func (s *suite) peerRounds() (func() error, error) {
	const units = 1000
	own, err := newRule(units, flowLimit, 64<<20)
	start := time.Now() // with a monotonic reading, on which the peers are quickest
	contenders := append([]contender{own}, newLimiters(units, flowLimit, start)...)
	f, orders := newFlow(units, 1), make([]order, len(contenders))
	for i, c := range contenders {
		orders[i] = order{time: start, nanos: flowStart.UnixNano()}
		err = errors.Join(err, f.offer(c.check, &orders[i], s.size(flowWindow)))
	}
	return func() error {
		for i, c := range contenders {
			n, start := s.size(flowWindow), ticks()
			if err := f.offer(c.check, &orders[i], n); err != nil {
				return fmt.Errorf("%s: %w", c.name, err)
			}
			s.add(sustained, withUnits(c.name, units), perSecond, float64(n)*1e3/nanos(ticks()-start))
		}
		return nil
	}, err
}

func (s *suite) streamRound(st *stream) error {
	st.resume()
	defer st.pause()
	n := s.size(4 * flowWindow)
	theirs, err := st.allocations()
	own, start := allocations(), ticks()
	err = errors.Join(err, st.send(n))
	if err != nil || !st.sync() {
		return errors.Join(err, errors.New("the daemon did not count the round"))
	}
	elapsed, own := ticks()-start, allocations()-own
	s.add(sustained, st.name, perSecond, float64(n)*1e3/nanos(elapsed))
	if st.journal {
		return st.awaitDisk()
	}
	after, err := st.allocations()
	s.count(allocated, inTheEngine, "objects", float64(own))
	s.count(allocated, inTheDaemon, "objects", float64(after-theirs))
	s.count(allocated, "events", "", float64(n))
	if err != nil {
		return err
	}
	return s.daemonRound(st)
}

// daemonRound times the daemon alone, as it empties a ring that was filled while it was stopped.
func (s *suite) daemonRound(st *stream) error {
	var events, elapsed int64
	for range s.size(10) {
		st.pause()
		first, n := st.cursor(), int(st.table.RingSlots/4*3)
		if err := st.flow.send(st.rig, n); err != nil {
			return err
		}
		st.wake()
		from := first
		for ; from == first; from = st.cursor() {
			st.failIfGone()
		}
		start := ticks()
		for st.cursor() < first+uint64(n) {
			st.failIfGone()
		}
		if left := int64(first) + int64(n) - int64(from); left > int64(n/2) { // else this thread was held up
			events, elapsed = events+left, elapsed+ticks()-start
		}
	}
	if events > 0 {
		s.add(daemonCost, st.name, "ns", nanos(elapsed)/float64(events))
	}
	return nil
}

// loads measures the latency of counting at rising shares of the saturated rate.
func (s *suite) loads(st *stream) error {
	st.resume()
	defer st.pause()
	saturated := s.figure(sustained, st.name).median() / 1e3 // events a nanosecond
	samples := make([]int64, 0, 1<<16)
	for range max(s.rounds/2, 1) {
		for _, percent := range []int{1, 10, 25, 50, 75, 90, 100} {
			perTick := saturated * nsPerTick * float64(percent) / 100
			var err error
			samples, err = st.load(perTick, ticksOf(time.Duration(s.size(30))*time.Millisecond), samples[:0])
			if err != nil {
				return err
			}
			s.addLatencies(underLoad, fmt.Sprintf("%3d%% of saturation", percent), samples)
		}
	}
	return nil
}

// load sends events as they fall due. Every 10 µs it follows one until it is counted.
func (st *stream) load(perTick float64, duration int64, samples []int64) ([]int64, error) {
	st.gate.Sync()
	every := max(int(float64(ticksOf(10*time.Microsecond))*perTick), 1)
	total, base, start := int(float64(duration)*perTick), st.cursor(), ticks()
	for sent, followed := 0, 0; followed < total; st.failIfGone() {
		now := ticks()
		if due := min(int(float64(now-start)*perTick)+1, total, sent+256); due > sent {
			if err := st.flow.send(st.rig, due-sent); err != nil {
				return nil, err
			}
			sent = due
		}
		for followed < sent && st.cursor() > base+uint64(followed) {
			samples = append(samples, ticks()-start-int64(float64(followed)/perTick))
			followed += every
		}
	}
	return samples, nil
}

func (s *suite) memory(st *stream) error {
	st.resume()
	defer st.pause()
	time.Sleep(50 * time.Millisecond) // for the sweep to come round
	summary, err := st.summary()
	s.add(memory, "for each event inside a window", "bytes", float64(summary.Daemon.PoolUsed)/float64(min(st.sent, uint64(flowWindow))))

	c := config.Default().Capacity
	sizes := arena.SizesFor(c)
	shape, table := sizes.Shape(0)
	table += sizes.Bytes()
	sizes.Units *= 2
	larger, doubled := sizes.Shape(0)
	doubled += sizes.Bytes()
	s.add(memory, "for each unit of capacity, in the table and the arena", "bytes", float64(doubled-table)/float64(c.Units))
	s.add(memory, "for each unit of capacity, in an engine's seat", "bytes", float64(larger.SeatSize-shape.SeatSize)/float64(c.Units))
	s.add(memory, "the table and the arena, at the default capacity", "MiB", float64(table)/(1<<20))
	s.add(memory, "the annex and the leases, at the default capacity", "MiB", float64(shape.AnnexSize()+shape.LeasesSize())/(1<<20))
	s.add(memory, "a seat, at the default capacity", "MiB", float64(shape.SeatSize)/(1<<20))
	return err
}

func (r *rig) allocations() (uint64, error) {
	resp, err := control.Call(r.RunDir, control.Request{Op: control.Describe})
	if err != nil {
		return 0, err
	}
	return resp.Info.Allocations, nil
}

var allocationSamples = []metrics.Sample{{Name: "/gc/heap/allocs:objects"}, {Name: "/gc/heap/tiny/allocs:objects"}}

func allocations() uint64 {
	metrics.Read(allocationSamples)
	return allocationSamples[0].Value.Uint64() + allocationSamples[1].Value.Uint64()
}
