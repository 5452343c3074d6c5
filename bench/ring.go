package main

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/mwrp/mwrp/internal/core/cpu"
	"github.com/mwrp/mwrp/internal/core/sched"
	"github.com/mwrp/mwrp/ring"
)

// The rings: 32-byte messages, published one at a time, from one pinned thread to
// another through 65,536 slots. Each consumer takes as many at once as its ring
// offers, and adds them up.
const (
	rings     = "ring throughput"
	ourRing   = "mwrp's ring"
	ringSlots = 1 << 16
)

var nativeRings = map[string]string{"boost": "boost::lockfree::spsc_queue", "ck": "ck_ring", "atomic_queue": "atomic_queue"}

func (s *suite) ring() error {
	n := s.size(10_000_000)
	for range s.rounds {
		if err := errors.Join(s.ringRound(ourRing, n, newRingEnds), s.ringRound("Go channel", n/20, newChannelEnds)); err != nil {
			return err
		}
		for _, program := range []string{"boost", "ck", "atomic_queue"} {
			if s.native[program] == "" {
				continue
			}
			out, err := s.runNative(program, s.daemonCPU, n)
			if err != nil {
				return err
			}
			seconds, err := strconv.ParseFloat(strings.TrimSpace(out), 64)
			if err != nil {
				return err
			}
			s.add(rings, nativeRings[program], perSecond, float64(n)/seconds/1e6)
		}
	}
	return nil
}

// ringEnds are a producer that sends 1 to n, and a consumer that returns their sum.
type ringEnds func(n uint64) (produce func(), consume func() uint64)

func (s *suite) ringRound(name string, n int, ends ringEnds) error {
	produce, consume := ends(uint64(n))
	ready, sum := make(chan error), make(chan uint64, 1)
	var end int64
	go func() {
		err := sched.Pin(s.daemonCPU)
		ready <- err
		if err == nil {
			total := consume()
			end = ticks()
			sum <- total
		}
	}()
	if err := <-ready; err != nil {
		return err
	}
	start := ticks()
	produce()
	if got, want := <-sum, uint64(n)*uint64(n+1)/2; got != want {
		return fmt.Errorf("%s delivered a sum of %d, not %d", name, got, want)
	}
	s.add(rings, name, perSecond, float64(n)*1e3/nanos(end-start))
	return nil
}

func newRingEnds(n uint64) (func(), func() uint64) {
	mem, cursor := make([]byte, ringSlots*ring.SlotSize), &make([]uint64, 64)[32]
	clear(mem)
	r, _ := ring.New(mem) // the size is a power of two
	return func() {
			producer := ring.NewProducer(r, cursor)
			for i := uint64(1); i <= n; i++ {
				for !producer.Send(ring.Message{A: i, B: i, C: i, D: i}) {
					cpu.Relax()
				}
			}
		}, func() (sum uint64) {
			consumer := ring.NewConsumer(r, cursor)
			var batch [256]ring.Message
			for left := n; left > 0; {
				got := batch[:consumer.Receive(batch[:])]
				for i := range got {
					sum += got[i].A
				}
				left -= uint64(len(got))
				if len(got) == 0 {
					cpu.Relax()
				}
			}
			return sum
		}
}

func newChannelEnds(n uint64) (func(), func() uint64) {
	channel := make(chan ring.Message, ringSlots)
	return func() {
			for i := uint64(1); i <= n; i++ {
				channel <- ring.Message{A: i, B: i, C: i, D: i}
			}
		}, func() (sum uint64) {
			for range n {
				sum += (<-channel).A
			}
			return sum
		}
}
